# A graph of your own: each vehicle names the vehicles ahead that enter its cost, with weights.
version: 1
duration: 10.0
topology: general
reference: {speed: 5.0, position: 10.0}
controller: {rate: 50, safety: false}
sensor: {rate: 50}
radio: {rate: 50}
defaults: {model: ideal, length: 0.0, time_gap: 0.0, spacing: 0.5}
vehicles:
  - {position: 9.0, links: {0: 0.9}}
  - {position: 7.6, links: {0: 0.2, 1: 0.7}}
  - {position: 6.0, links: {2: 0.6}}
  - {position: 4.2, links: {1: 0.25, 3: 0.8}}
  - {position: 2.5, links: {0: 0.1, 2: 0.2, 4: 1.0}}

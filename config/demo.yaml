# Scattered cars close up on a motorway over a poor radio. The third loses its radio for
# eight seconds and falls back on its sensor. Then the reference brakes to a stop.
version: 1
duration: 60.0
topology: tpf
reference: {speed: 25.0, brake: {at: 48.0, deceleration: 6.0}}
vehicles: [{initial_gap: 30.0}, {initial_gap: 12.0}, {initial_gap: 28.0}, {}, {initial_gap: 25.0}]
sensor: {noise: 0.05}
radio: {delay: 0.1, loss: 0.2}
events:
  - {type: radio_outage, at: 18.0, until: 26.0, vehicle: 3}

# Overrides of cases/brake_lossy, drawn as the safety campaign draws them, that are hard to survive.

# A gap that the guard has opened must not be closed faster than a stop allows.
- seed: 2337
  duration: 22
  defaults.time_gap: 0.6
  reference.speed: 29.12031427549051
  reference.brake: {at: 4.962975289689853, deceleration: 4.6152884123641}
  radio.loss: 0.4347723655329845
  radio.delay: 0.04151008398649872
  defaults.lag: 0.49031562674131457
  vehicles:
  - {lag: 0.4199900330037625}
  - {lag: 0.46792378071992435}
  - {lag: 0.4856476318665851}
  - {lag: 0.436570727070283}
  - {lag: 0.4019193774803142}
  - {lag: 0.4184316552925863}
  - {lag: 0.45259299055446434}

# A plan made during the stop must not creep into the vehicle ahead.
- seed: 1101
  duration: 22
  defaults.time_gap: 0.6
  reference.speed: 24.14961848552162
  reference.brake: {at: 4.274081939616605, deceleration: 5.8613602171504375}
  radio.loss: 0.19776841958984087
  radio.delay: 0.19951411792425336
  defaults.lag: 0.41103033025630553
  vehicles:
  - {lag: 0.4179781872835453}
  - {lag: 0.46326104814417124}
  - {lag: 0.40754625979211473}
  - {lag: 0.4489190092253641}
  - {lag: 0.4172736445300593}
  - {lag: 0.49898904092625407}
  - {lag: 0.41697812640233267}

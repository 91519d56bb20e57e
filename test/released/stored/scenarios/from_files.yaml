version: 1
robot: ur10e
law: follower
trajectory: {file: ../plan.csv}
recording: {file: ../capture, latency: 0.03}
timeout: 1

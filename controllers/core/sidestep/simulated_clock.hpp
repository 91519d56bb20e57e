// The time of each cycle inside a simulator.
#pragma once

#include <algorithm>

namespace sidestep {

// Gazebo runs a cycle at each period of its own time, but the time itself comes over /clock: late, and in bursts.
// As /clock is never early and a cycle is never short, the later of the two counts is the nearer to the truth.
class SimulatedClock {
 public:
  // All in s.
  void start(double period) { period_ = period, started_ = false; }

  // Begin a cycle, in which /clock reads `reading`. Returns the time since the last one.
  double tick(double reading) {
    const double last = started_ ? time_ : reading - period_;
    time_ = std::clamp(last + period_, reading, reading + kLatest);
    started_ = true;
    return time_ - last;
  }

  double time() const { return time_; }

 private:
  static constexpr double kLatest = 0.2;  // a /clock that is further behind has stopped or been reset
  double period_ = 0, time_ = 0;
  bool started_ = false;
};

}  // namespace sidestep

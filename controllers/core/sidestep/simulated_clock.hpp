// The time of each cycle inside a simulator.
#pragma once

#include <algorithm>

namespace sidestep {

// Gazebo runs a cycle at each period of its own time, but the time itself comes over /clock: late, and in bursts.
// As /clock is never early and a cycle is never short, the later of the two counts is the nearer to the truth.
class SimulatedClock {
 public:
  // All in s.
  void start(double period) { period_ = elapsed_ = period, started_ = false; }

  // Begin a cycle, in which /clock reads `reading`. Returns the time since the last one.
  double tick(double reading) {
    const double last = started_ ? time_ : reading - period_;
    // The step would cut a longer period short, so the rest of a burst is left for the next cycles.
    const double next = std::clamp(reading, last + period_, last + 2 * std::max(period_, elapsed_));
    time_ = std::clamp(next, reading - kMostOwed, reading + kLatest);
    started_ = true;
    return elapsed_ = time_ - last;
  }

  double time() const { return time_; }

 private:
  static constexpr double kLatest = 5.0;    // a /clock that is further behind has stopped or been reset
  static constexpr double kMostOwed = 0.05;  // one that is further ahead has jumped
  double period_ = 0, elapsed_ = 0, time_ = 0;
  bool started_ = false;
};

}  // namespace sidestep

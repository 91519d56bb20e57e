// Notices that another process has stopped counting up a word.
#pragma once

#include <algorithm>
#include <chrono>

#include "sidestep/lock_free.hpp"

namespace sidestep {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

// For one thread. Time in which the watcher itself did not run hardly counts: a paused simulator or a
// suspended machine is no fault of the other process.
class Watchdog {
 public:
  Watchdog(const Word* heartbeat, Seconds timeout) : heartbeat_(heartbeat), timeout_(timeout) {}

  bool expired(Clock::time_point now = Clock::now()) {
    const uint64_t beat = heartbeat_->load(std::memory_order_relaxed);
    silence_ = beat != beat_ ? Seconds(0) : silence_ + std::min<Seconds>(now - checked_, timeout_ / 4);
    beat_ = beat;
    checked_ = now;
    return silence_ > timeout_;
  }

  void reset() { silence_ = Seconds(0); }

 private:
  const Word* heartbeat_;
  Seconds timeout_, silence_{0};
  uint64_t beat_ = 0;
  Clock::time_point checked_ = Clock::now();
};

}  // namespace sidestep

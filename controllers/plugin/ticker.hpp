// A timer with a thread of its own. One of ROS's would wake controller_manager's executor, which then goes
// through every service and topic of every controller that is loaded.
#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

#include "sidestep/watchdog.hpp"

namespace sidestep {

class Ticker {
 public:
  // `tick` returns the wait until its next call.
  explicit Ticker(std::function<Seconds()> tick) : thread_([this, tick] { run(tick); }) {}

  // Waits for a tick that is under way.
  ~Ticker() {
    std::unique_lock lock(mutex_);
    ended_ = true;
    lock.unlock();
    ending_.notify_one();
    thread_.join();
  }

 private:
  void run(const std::function<Seconds()>& tick) {
    while (true) {
      const Seconds wait = tick();
      std::unique_lock lock(mutex_);
      if (ending_.wait_for(lock, wait, [&] { return ended_; })) return;
    }
  }

  std::mutex mutex_;
  std::condition_variable ending_;
  bool ended_ = false;
  std::thread thread_;
};

}  // namespace sidestep

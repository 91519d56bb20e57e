// The real-time loop's end of a Python driver, free of ROS. sidestep_hardware/sidecar/host.py is the other end.
#pragma once

#include <cstring>

#include "sidestep/sidecar.hpp"
#include "sidestep/watchdog.hpp"

namespace sidestep {

// `activate` waits for the driver. No other method waits, locks or allocates.
class DriverLink {
 public:
  // `sidecar` has connected to the arm, and its memory is mapped.
  explicit DriverLink(Sidecar& sidecar) : sidecar_(sidecar), memory_(sidecar.memory()) {}

  // The newest values of the state interfaces.
  const double* states() {
    states_.refresh();
    return reinterpret_cast<const double*>(states_.latest());
  }

  // Why the states can no longer be trusted, or null. Call once in each cycle.
  const char* fault() {
    if (*failed_) return reason_;
    if (!sidecar_.alive()) return "the driver's process has died";
    if (watchdog_.expired()) return "no new state has come from the arm within state_timeout";
    return nullptr;
  }

  // Ask for a state without sending a command.
  void poll() { bell_.ring(); }

  // Where to put this cycle's commands, or null if the driver has fallen too far behind.
  double* draft() {
    char* slot = commands_.draft();
    if (!slot) return nullptr;
    const uint64_t epoch = *epoch_;
    std::memcpy(slot, &epoch, sizeof epoch);
    return reinterpret_cast<double*>(slot + sizeof epoch);
  }
  void send() {
    commands_.publish();
    bell_.ring();
  }

  // Wait for a state that was measured after this call. Returns why none came, or null.
  const char* activate() {
    const uint64_t first = *heartbeat_;
    for (const auto end = Clock::now() + Seconds(5); *heartbeat_ < first + 2; usleep(2000)) {
      if (*failed_) return reason_;
      if (Clock::now() > end) return "no state comes from the arm";
      poll();
    }
    watchdog_.reset();
    if (!active()) ++*epoch_;
    return nullptr;
  }

  // Commands that the driver has not yet sent are dropped.
  void deactivate() {
    if (active()) ++*epoch_;
    poll();
  }
  bool active() const { return *epoch_ % 2; }

  // The driver lets go of the arm for good.
  void abandon() {
    *abandoned_ = 1;
    deactivate();
  }

 private:
  Sidecar& sidecar_;
  const SharedMemory& memory_;
  TripleBuffer states_{memory_, "states"};
  Ring commands_{memory_, "commands"};
  Bell bell_{memory_, "bell"};
  Word *epoch_ = memory_.find<Word>("epoch"), *abandoned_ = memory_.find<Word>("abandoned");
  const Word *heartbeat_ = memory_.find<Word>("heartbeat"), *failed_ = memory_.find<Word>("failed");
  const char* reason_ = memory_.find("reason");
  Watchdog watchdog_{heartbeat_, std::chrono::nanoseconds(memory_.number("state_timeout_ns"))};
};

}  // namespace sidestep

// The joints where the step meets the hardware: what is handed over at a switch of controllers.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "sidestep/shared_memory.hpp"

namespace sidestep {

// The last command that a joint was given by any sidestep controller of this process.
struct LastCommand {
  double t = -std::numeric_limits<double>::infinity(), q = 0, v = 0;
};

class Joints {
 public:
  explicit Joints(const SharedMemory& memory) : memory_(memory) {}

  size_t count() const { return count_; }
  bool by_effort() const { return by_effort_; }
  bool is_position(const double* place) const { return place >= q_ && place < q_ + count_; }
  LastCommand last(size_t j, double t) const { return {t, q_[j], v_[j]}; }

  bool known() const {
    return std::all_of(q_, q_ + count_, [](double q) { return std::isfinite(q); });
  }
  bool moving() const {
    return std::any_of(v_, v_ + count_, [this](double v) { return std::abs(v) > *at_rest_; });
  }

  // Tell the step's activation what the position interfaces held, which is in `q`, and each joint's LastCommand.
  template <typename LastOf>
  void hand_over(LastOf last_of) {
    for (size_t j = 0; j < count_; ++j) {
      const LastCommand last = last_of(j);
      held_[j] = q_[j];
      last_t_[j] = last.t;
      last_q_[j] = last.q;
      last_v_[j] = last.v;
    }
  }

  // With no step yet to decide, the command is the arm as it is.
  void take_measured() {
    std::copy_n(measured_q_, count_, q_);
    std::copy_n(measured_v_, count_, v_);
  }

  // Without a velocity state, `measured_v` repeats the command, so it is forgotten too.
  // The torque that is left only holds the arm up.
  void halt() {
    for (double* rates : {v_, a_, output_, measured_v_}) std::fill_n(rates, count_, 0.0);
    std::copy_n(resting_, count_, effort_);
  }

 private:
  double* field(const char* name) const { return memory_.find<double>(name); }

  const SharedMemory& memory_;
  size_t count_ = memory_.number("joints");
  bool by_effort_ = memory_.number("by_effort");
  double *q_ = field("command.q"), *v_ = field("command.v"), *a_ = field("command.a");
  double *measured_q_ = field("measured.q"), *measured_v_ = field("measured.v");
  double *output_ = field("output"), *effort_ = field("effort"), *resting_ = field("torque.resting");
  double *held_ = field("handover.held"), *last_t_ = field("handover.last_t");
  double *last_q_ = field("handover.last_q"), *last_v_ = field("handover.last_v");
  const double* at_rest_ = field("at_rest");
};

}  // namespace sidestep

// The joints' commands where the step meets the hardware: at a switch of controllers, as velocities and as torques.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "sidestep/shared_memory.hpp"

namespace sidestep {

// The last command that a joint was given by any sidestep controller of this process.
struct LastCommand {
  double t = -std::numeric_limits<double>::infinity(), q = 0, v = 0, a = 0;
};

class Joints {
 public:
  explicit Joints(const SharedMemory& memory)
      : count_(memory.number("joints")),
        q_(memory.find<double>("q")),
        v_(memory.find<double>("v")),
        a_(memory.find<double>("a")),
        measured_q_(memory.find<double>("measured_q")),
        measured_v_(memory.find<double>("measured_v")),
        v_max_(memory.find<double>("v_max")),
        dt_(memory.find<double>("dt")),
        output_(memory.find<double>("output")),
        effort_(memory.find<double>("effort")),
        resting_(memory.find<double>("drive.resting")),
        gains_(memory.find<Gains>("gains")),
        gap_(memory.find<double>("activation_gap")),
        by_velocity_(memory.number("by_velocity")),
        by_effort_(memory.number("by_effort")),
        integral_(count_) {}

  size_t count() const { return count_; }
  bool by_effort() const { return by_effort_; }
  bool is_position(const double* place) const { return place >= q_ && place < q_ + count_; }
  LastCommand last(size_t j, double t) const { return {t, q_[j], v_[j], a_[j]}; }

  bool moving() const {
    return std::any_of(v_, v_ + count_, [](double v) { return std::abs(v) > kStill; });
  }

  // Go on from where the last controller left the joints; `q` holds what their position interfaces did, and
  // `last_of(j)` gives joint j's LastCommand. Returns false if a joint's state is unknown.
  template <typename LastOf>
  bool seed(double t, LastOf last_of) {
    bool left_over = false, known = true;
    for (size_t j = 0; j < count_; ++j) {
      const LastCommand last = last_of(j);
      const bool ours = is_ours(j, t, last);
      if (ours) q_[j] = last.q;
      v_[j] = ours ? last.v : speed(j);
      a_[j] = ours ? last.a : 0.0;
      left_over |= !near(j);
    }
    for (size_t j = 0; j < count_; ++j) {
      // If one joint's command is left over, so is that of a resting joint, which is near it only by chance.
      const bool doubtful = by_velocity_ || (left_over && std::abs(speed(j)) <= kStill);
      if (!near(j) || *gap_ == 0.0 || (doubtful && !is_ours(j, t, last_of(j)))) q_[j] = measured_q_[j];
      output_[j] = v_[j];
      integral_[j] = 0.0;
      effort_[j] = resting_[j] = std::numeric_limits<double>::quiet_NaN();  // none is sent before the first step
      known &= std::isfinite(q_[j]);
    }
    return known;
  }

  // For hardware that takes only velocities: u = ff·v + p·e + ∫i·e dt + d·ė, where e is how far the arm is
  // behind the position that the last cycle commanded.
  void drive() {
    for (size_t j = 0; by_velocity_ && j < count_; ++j) {
      const Gains& g = gains_[j];
      const double error = q_[j] - v_[j] * *dt_ - measured_q_[j], slip = v_[j] - a_[j] * *dt_ - measured_v_[j];
      integral_[j] = std::min(std::max(integral_[j] + g.i * error * *dt_, g.i_min), g.i_max);
      const double feedback = std::min(std::max(g.p * error + integral_[j] + g.d * slip, g.u_min), g.u_max);
      output_[j] = std::min(std::max(g.feed_forward * v_[j] + feedback, -v_max_[j]), v_max_[j]);
    }
  }

  bool finite() const {
    for (size_t j = 0; j < count_; ++j) {
      if (!std::isfinite(q_[j] + v_[j] + a_[j] + output_[j] + (by_effort_ ? effort_[j] : 0.0))) return false;
    }
    return true;
  }

  // Without a velocity state, `measured_v` repeats the command, so it is forgotten too.
  // The torque that is left only holds the arm up.
  void halt() {
    for (double* rates : {v_, a_, output_, measured_v_}) std::fill_n(rates, count_, 0.0);
    std::copy_n(resting_, count_, effort_);
  }

 private:
  static constexpr double kRecent = 0.05;  // s; after a longer pause in its commands, the arm has stopped
  static constexpr double kLag = 0.15;     // s, the most that a drive is taken to lag
  static constexpr double kStill = 0.02;   // rad/s
  struct Gains {
    double feed_forward, p, i, d, i_min, i_max, u_min, u_max;
  };

  double speed(size_t j) const { return std::isfinite(measured_v_[j]) ? measured_v_[j] : 0.0; }

  bool is_ours(size_t j, double t, const LastCommand& last) const {
    return std::abs(t - last.t) <= kRecent && (by_velocity_ || q_[j] == last.q);
  }

  // A command that is further from the arm than lag explains is left over from some earlier time.
  bool near(size_t j) const {
    return std::abs(q_[j] - measured_q_[j]) <= *gap_ + kLag * std::max(std::abs(v_[j]), std::abs(speed(j)));
  }

  size_t count_;
  double *q_, *v_, *a_, *measured_q_, *measured_v_;
  const double *v_max_, *dt_;
  double *output_, *effort_, *resting_;
  const Gains* gains_;
  const double* gap_;
  bool by_velocity_, by_effort_;
  std::vector<double> integral_;
};

}  // namespace sidestep

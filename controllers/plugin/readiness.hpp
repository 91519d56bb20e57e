// ~/ready, the one signal for a client to wait for. It is latched, and sent when it changes.
#pragma once

#include "rclcpp_lifecycle/lifecycle_node.hpp"
#include "sidestep/shared_memory.hpp"
#include "std_msgs/msg/bool.hpp"

namespace sidestep {

// True while goals are taken: the controller is active, its step runs with no fault, and each camera has given
// a good frame since the activation. A camera that fails later makes the goal wait, and does not count here.
class Readiness {
 public:
  Readiness(rclcpp_lifecycle::LifecycleNode& node, const SharedMemory& memory)
      : count_(memory.find<int64_t>("count")),
        fault_(memory.find<int64_t>("fault")),
        blind_(memory.find<int64_t>("blind")),
        publisher_(rclcpp::create_publisher<std_msgs::msg::Bool>(node, "~/ready", rclcpp::QoS(1).transient_local())) {
    publisher_->publish(said_);
  }

  // `serving`: the action is offered, and the sidecar answers. `epoch` is StepHost's.
  void update(bool serving, uint64_t epoch) {
    const bool runs = serving && epoch % 2 && read(count_) > 0 && !read(fault_);
    if (runs && !read(blind_)) seen_ = epoch;
    const bool ready = runs && seen_ == epoch;
    if (std::exchange(said_.data, ready) != ready) publisher_->publish(said_);
  }

 private:
  static int64_t read(const int64_t* field) { return __atomic_load_n(field, __ATOMIC_ACQUIRE); }

  const int64_t *count_, *fault_, *blind_;  // the loop's
  uint64_t seen_ = 0;                       // the last epoch in which the cameras saw
  std_msgs::msg::Bool said_;
  rclcpp::Publisher<std_msgs::msg::Bool>::SharedPtr publisher_;
};

}  // namespace sidestep

// The node's parameters. The sidecar knows their names, defaults and bounds; this knows who set which.
#pragma once

#include <map>
#include <mutex>
#include <set>

#include "rcl_interfaces/msg/parameter_event.hpp"
#include "rclcpp_lifecycle/lifecycle_node.hpp"
#include "serialized.hpp"

namespace sidestep {

class Parameters {
 public:
  explicit Parameters(rclcpp_lifecycle::LifecycleNode& node) : node_(node) {}

  // What the user has set, with `changes` made. Defaults are left out, as they depend on the law and the preset.
  std::string given(const std::vector<rclcpp::Parameter>& changes = {}) {
    rcl_interfaces::msg::ParameterEvent event;
    const auto all = node_.get_parameters(node_.list_parameters({}, 0).names);
    const std::lock_guard lock(mutex_);
    for (const auto& parameter : all) {
      if (!defaults_.count(parameter.get_name())) event.new_parameters.push_back(parameter.to_parameter_msg());
    }
    for (const auto& change : changes) event.changed_parameters.push_back(change.to_parameter_msg());
    return serialize(event);
  }

  void note(const std::vector<rclcpp::Parameter>& changes) {
    const std::lock_guard lock(mutex_);
    for (const auto& change : changes) defaults_.erase(change.get_name());
  }

  // Declare a parameter with its description. It keeps the user's value, if there is one.
  void declare(const std::string& default_bytes, const std::string& descriptor_bytes) {
    auto parameter = rclcpp::Parameter::from_parameter_msg(deserialize<rcl_interfaces::msg::Parameter>(default_bytes));
    const std::string name = parameter.get_name();
    const bool given = node_.has_parameter(name);
    if (given) {
      parameter = node_.get_parameter(name);
      node_.undeclare_parameter(name);
    }
    const auto descriptor = deserialize<rcl_interfaces::msg::ParameterDescriptor>(descriptor_bytes);
    node_.declare_parameter(name, parameter.get_parameter_value(), descriptor, /*ignore_override=*/true);
    const std::lock_guard lock(mutex_);
    if (!given) defaults_.insert(name);
  }

  void drop_defaults() {
    std::unique_lock lock(mutex_);
    const auto names = std::exchange(defaults_, {});
    lock.unlock();
    for (const auto& name : names) {
      if (node_.has_parameter(name)) node_.undeclare_parameter(name);
    }
  }

 private:
  rclcpp_lifecycle::LifecycleNode& node_;
  std::mutex mutex_;  // taken after the node's own, never before
  std::set<std::string> defaults_;
};

}  // namespace sidestep

// sidestep/System: carries commands to a Python driver, and the arm's state back.

#include <algorithm>
#include <limits>
#include <optional>

#include "ament_index_cpp/get_package_prefix.hpp"
#include "driver_link.hpp"
#include "hardware_interface/system_interface.hpp"
#include "pluginlib/class_list_macros.hpp"
#include "rclcpp/utilities.hpp"

namespace sidestep {

using hardware_interface::CallbackReturn;
using hardware_interface::return_type;
using rclcpp_lifecycle::State;
using Names = std::vector<std::string>;

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

class System : public hardware_interface::SystemInterface {
 public:
  // Each connection has a new process, so nothing of the last one's handshake or motion survives.
  CallbackReturn on_configure(const State&) override {
    try {
      disconnect();
      connect();
      read_states();
      return CallbackReturn::SUCCESS;
    } catch (const std::exception& error) {
      RCLCPP_ERROR(get_logger(), "Cannot connect: %s", error.what());
      disconnect();
      return CallbackReturn::FAILURE;
    }
  }

  CallbackReturn on_activate(const State&) override {
    if (const char* why = link_->activate()) {
      RCLCPP_ERROR(get_logger(), "Cannot activate: %s", why);
      return CallbackReturn::ERROR;
    }
    read_states();
    hold();
    return CallbackReturn::SUCCESS;
  }

  // The arm takes positions, or else a torque for every joint.
  return_type prepare_command_mode_switch(const Names& start, const Names& stop) override {
    const auto [positions, efforts] = claims_after(start, stop);
    if (efforts == 0 || (efforts == joints() && positions == 0)) return return_type::OK;
    RCLCPP_ERROR(get_logger(), "Cannot switch: torques must be given to all the joints, and positions then to none");
    return return_type::ERROR;
  }

  // An arm that is no longer given torques is held where it is, and does not fall.
  return_type perform_command_mode_switch(const Names& start, const Names& stop) override {
    const bool was_by_effort = claims_.second > 0;
    claims_ = claims_after(start, stop);
    if (was_by_effort && claims_.second == 0) hold();
    return return_type::OK;
  }

  return_type read(const rclcpp::Time&, const rclcpp::Duration&) override {
    if (const char* why = link_->fault()) return fail(why);
    read_states();
    if (!link_->active()) link_->poll();
    return return_type::OK;
  }

  // An interface that another thread holds just now repeats its last command.
  return_type write(const rclcpp::Time&, const rclcpp::Duration&) override {
    if (!link_->active()) return return_type::OK;
    double* values = link_->draft();
    if (!values) return fail("the driver does not keep up with the commands");
    for (size_t i = 0; i < commands_.size(); ++i) {
      if (i >= joints() && claims_.second == 0) std::ignore = commands_[i]->set_value(kNaN);
      values[i] = last_[i] = commands_[i]->get_optional().value_or(last_[i]);
    }
    link_->send();
    return return_type::OK;
  }

  CallbackReturn on_deactivate(const State&) override {
    link_->deactivate();
    return CallbackReturn::SUCCESS;
  }

  // Runs in the real-time loop, so the process is only told to end. It is reaped on configuring again.
  CallbackReturn on_error(const State&) override {
    if (link_) link_->abandon();
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_cleanup(const State&) override {
    disconnect();
    return CallbackReturn::SUCCESS;
  }
  CallbackReturn on_shutdown(const State& state) override { return on_cleanup(state); }

 private:
  size_t joints() const { return info_.joints.size(); }

  // How many positions and how many efforts controllers have claimed, once this switch is made.
  std::pair<size_t, size_t> claims_after(const Names& start, const Names& stop) const {
    auto claims = claims_;
    for (size_t i = 0; i < commands_.size(); ++i) {
      const auto among = [&](const Names& names) { return std::count(names.begin(), names.end(), commands_[i]->get_name()); };
      size_t& count = i < joints() ? claims.first : claims.second;
      count += among(start);
      count -= std::min<size_t>(count, among(stop));
    }
    return claims;
  }

  void hold() {
    for (size_t i = 0; i < commands_.size(); ++i) {
      last_[i] = i < joints() ? get_state(commands_[i]->get_name()) : kNaN;
      std::ignore = commands_[i]->set_value(last_[i]);
    }
  }

  void connect() {
    const auto given = info_.hardware_parameters.find("python");
    const std::string python = given != info_.hardware_parameters.end()
                                   ? given->second
                                   : ament_index_cpp::get_package_prefix("sidestep") + "/lib/sidestep/python";
    sidecar_.emplace(Message{python, "-m", "sidestep_bringup.ros.driver_sidecar"});
    const auto end = Clock::now() + Seconds(120);
    const Message answer = sidecar_->ask({"connect", info_.name, std::to_string(info_.rw_rate), info_.original_xml},
                                         [&] { return rclcpp::ok() && Clock::now() < end; });
    sidecar_->memory().map(answer.at(0));
    std::istringstream states(answer.at(1)), commands(answer.at(2));
    for (std::string name; std::getline(states, name);) states_.push_back(get_state_interface_handle(name));
    for (std::string name; std::getline(commands, name);) commands_.push_back(get_command_interface_handle(name));
    last_.assign(commands_.size(), kNaN);
    claims_ = {0, 0};
    link_.emplace(*sidecar_);
  }

  void disconnect() {
    if (link_) link_->abandon();
    link_.reset();
    sidecar_.reset();
    states_.clear();
    commands_.clear();
  }

  void read_states() {
    const double* values = link_->states();
    for (const auto& state : states_) std::ignore = state->set_value(*values++);
  }

  return_type fail(const char* why) {
    link_->abandon();
    RCLCPP_ERROR(get_logger(), "Stopping: %s. To reconnect: ros2 control set_hardware_component_state %s active", why,
                 info_.name.c_str());
    return return_type::ERROR;
  }

  std::optional<Sidecar> sidecar_;
  std::optional<DriverLink> link_;
  std::vector<hardware_interface::StateInterface::SharedPtr> states_;
  std::vector<hardware_interface::CommandInterface::SharedPtr> commands_;  // the positions, and then any efforts
  std::vector<double> last_;
  std::pair<size_t, size_t> claims_;
};

}  // namespace sidestep

PLUGINLIB_EXPORT_CLASS(sidestep::System, hardware_interface::SystemInterface)

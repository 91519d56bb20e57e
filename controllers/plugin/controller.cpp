// sidestep/Controller: carries the hardware's state into the compiled step, and its commands out.

#include <filesystem>

#include "ament_index_cpp/get_package_prefix.hpp"
#include "controller_interface/chainable_controller_interface.hpp"
#include "exported.hpp"
#include "lifecycle_msgs/msg/state.hpp"
#include "parameters.hpp"
#include "pluginlib/class_list_macros.hpp"
#include "session.hpp"
#include "sidestep/simulated_clock.hpp"

namespace sidestep {
namespace {

using controller_interface::CallbackReturn;
using controller_interface::InterfaceConfiguration;
using controller_interface::return_type;
using rclcpp_lifecycle::State;

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
// Only the sidecar can name the interfaces, so that much is waited for, however short configure_timeout is.
constexpr double kLeastPatience = 9;       // s; the spawner waits for 10
constexpr double kPatienceForAnswer = 300;  // s, if configure_timeout is 0, which asks for nothing more

// One for each joint, shared by all controllers. Only the one that holds the joint's interfaces touches it.
LastCommand* last_command(const std::string& joint) {
  static std::mutex mutex;
  static std::map<std::string, LastCommand> commands;
  const std::lock_guard lock(mutex);
  return &commands[joint];
}

// All that a sidecar is started with, to tell whether a second try asks for the same.
struct Request {
  std::vector<rclcpp::Parameter> parameters;
  std::string description;
  std::filesystem::file_time_type law_edited;

  bool operator==(const Request& other) const {
    return parameters == other.parameters && description == other.description && law_edited == other.law_edited;
  }
};

}  // namespace

class Controller : public controller_interface::ChainableControllerInterface {
 public:
  ~Controller() override { end_session(); }

  rclcpp::NodeOptions define_custom_node_options() const override {
    return ChainableControllerInterface::define_custom_node_options()
        .allow_undeclared_parameters(true)
        .automatically_declare_parameters_from_overrides(true);
  }

  InterfaceConfiguration command_interface_configuration() const override {
    return {controller_interface::interface_configuration_type::INDIVIDUAL, command_names_};
  }
  InterfaceConfiguration state_interface_configuration() const override {
    return {controller_interface::interface_configuration_type::INDIVIDUAL, state_names_};
  }

  CallbackReturn on_init() override {
    parameters_.emplace(*get_node());
    on_set_ = get_node()->add_on_set_parameters_callback([this](const auto& changes) { return change(changes); });
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_configure(const State&) override {
    try {
      start_session();
      return CallbackReturn::SUCCESS;
    } catch (const std::exception& error) {
      RCLCPP_ERROR(get_node()->get_logger(), "Cannot configure: %s", error.what());
      parameters_->drop_defaults();
      return CallbackReturn::FAILURE;
    }
  }

  // May run in the real-time loop, so it logs only when it fails.
  CallbackReturn on_activate(const State&) override {
    StepHost& host = session_->host();
    for (double* state : host.states) *state = kNaN;
    read_states();
    const double now = get_node()->now().seconds();
    for (size_t i = 0; i < host.commands.size(); ++i) {
      if (host.joints.is_position(host.commands[i])) {
        *host.commands[i] = command_interfaces_[i].get_optional().value_or(kNaN);
      }
    }
    if (!host.seed(now, [&](size_t j) { return *last_commands_[j]; })) {
      return refuse("a joint's position is not finite");
    }
    // A moving arm is taken over even without a sidecar, because nobody else is left to brake it.
    const bool moving = host.joints.moving();
    if (moving && !host.loaded()) return refuse("the arm is moving, and the law is still compiling");
    if (host.joints.by_effort() && !host.loaded()) return refuse("the law, which must hold the arm up, is still compiling");
    if (!moving && session_->lost()) return refuse("the sidecar has died or is frozen; configure again");
    time_ = now;
    clock_.start(1.0 / get_update_rate());
    std::fill(reference_interfaces_.begin(), reference_interfaces_.end(), kNaN);
    host.activate();
    write_commands();
    return CallbackReturn::SUCCESS;
  }

  std::vector<hardware_interface::StateInterface> on_export_state_interfaces() override {
    // Only if asked: a joint_state_broadcaster that takes every interface would bar this controller's deactivation.
    if (!get_node()->get_parameter("speed_scaling.export").as_bool()) return {};
    return exported<hardware_interface::StateInterface>(get_node()->get_name(), {"speed_scaling_factor"}, &pace_);
  }

  std::vector<hardware_interface::CommandInterface> on_export_reference_interfaces() override {
    std::vector<std::string> names;
    for (const char* kind : {"/position", "/velocity"}) {
      for (const auto& joint : joint_names_) names.push_back(joint + kind);
    }
    reference_interfaces_.assign(names.size(), kNaN);
    return exported<hardware_interface::CommandInterface>(get_node()->get_name(), names, reference_interfaces_.data());
  }

  return_type update_reference_from_subscribers(const rclcpp::Time&, const rclcpp::Duration&) override {
    session_->host().stream.take_written();
    return return_type::OK;
  }

  return_type update_and_write_commands(const rclcpp::Time& time, const rclcpp::Duration& period) override {
    StepHost& host = session_->host();
    read_states();
    if (is_in_chained_mode()) host.stream.take_chained(reference_interfaces_.data());
    if (session_->lost()) host.abandon();
    time_ = time.seconds();
    const double elapsed = simulated_ ? clock_.tick(time_) : period.seconds();
    const auto status = host.step(simulated_ ? clock_.time() : time_, elapsed);
    write_commands();
    pace_ = host.pace();
    return status == StepHost::Status::kRunning ? return_type::OK : return_type::ERROR;
  }

  CallbackReturn on_deactivate(const State&) override {
    StepHost& host = session_->host();
    for (size_t j = 0; j < host.joints.count(); ++j) *last_commands_[j] = host.joints.last(j, time_);
    host.deactivate();
    write_commands();
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_cleanup(const State&) override {
    end_session();
    parameters_->drop_defaults();
    return CallbackReturn::SUCCESS;
  }
  CallbackReturn on_error(const State& state) override { return on_cleanup(state); }
  CallbackReturn on_shutdown(const State& state) override {
    if (state.id() == lifecycle_msgs::msg::State::PRIMARY_STATE_ACTIVE) on_deactivate(state);
    return CallbackReturn::SUCCESS;
  }

 private:
  void start_session() {
    const auto began = Clock::now();
    auto& node = *get_node();
    simulated_ = node.get_parameter("use_sim_time").as_bool();
    std::string python = node.has_parameter("python") ? node.get_parameter("python").as_string() : "";
    if (python.empty()) python = ament_index_cpp::get_package_prefix("sidestep") + "/lib/sidestep/python";

    std::error_code no_file;
    const Request request{node.get_parameters(node.list_parameters({}, 0).names), get_robot_description(),
                          std::filesystem::last_write_time(given("law").value_to_string(), no_file)};
    const double timeout = given("configure_timeout").get_type() == rclcpp::PARAMETER_NOT_SET
                               ? kLeastPatience
                               : std::atof(given("configure_timeout").value_to_string().c_str());
    auto session = std::exchange(starting_, nullptr);
    if (!session || !(request == requested_)) {
      Message question{"configure",         node.get_namespace(), node.get_name(), std::to_string(get_update_rate()),
                       request.description, parameters_->given()};
      const auto& arguments = node.get_node_options().arguments();
      question.insert(question.end(), arguments.begin(), arguments.end());
      Message command{python, "-m", "sidestep_bringup.ros.start_sidecar"};
      if (timeout == 0) command.push_back("--standby");
      session = std::make_shared<Session>(node, command, question);
    }
    const double patience = timeout > 0 ? std::clamp(timeout, kLeastPatience, 3600.0) : kPatienceForAnswer;
    Message answer;
    try {
      answer = session->configure(began + std::chrono::duration_cast<Clock::duration>(Seconds(patience)));
    } catch (const Unanswered&) {
      starting_ = session;
      requested_ = request;
      throw std::runtime_error("the sidecar's Python has not yet started, as the machine is busy. It goes on "
                               "starting, so configure again; or raise configure_timeout");
    }

    state_names_ = lines(answer.at(0));
    command_names_ = lines(answer.at(1));
    last_commands_.clear();
    joint_names_ = lines(answer.at(2));
    for (const auto& joint : joint_names_) last_commands_.push_back(last_command(joint));
    for (size_t i = 4; i + 1 < answer.size(); i += 2) parameters_->declare(answer[i], answer[i + 1]);
    session->start(began + std::chrono::milliseconds(std::stol(answer.at(3))));
    const std::lock_guard lock(session_mutex_);
    session_ = session;
  }

  rclcpp::Parameter given(const std::string& name) {
    return get_node()->has_parameter(name) ? get_node()->get_parameter(name) : rclcpp::Parameter();
  }

  void end_session() {
    starting_.reset();
    std::unique_lock lock(session_mutex_);
    const auto session = std::exchange(session_, nullptr);
    lock.unlock();
    if (session) session->close();
  }

  rcl_interfaces::msg::SetParametersResult change(const std::vector<rclcpp::Parameter>& changes) {
    rcl_interfaces::msg::SetParametersResult result;
    std::unique_lock lock(session_mutex_);
    const auto session = session_;
    lock.unlock();
    try {
      if (session) session->change_parameters(parameters_->given(changes));
      parameters_->note(changes);
      result.successful = true;
    } catch (const std::exception& error) {
      result.successful = false;
      result.reason = error.what();
    }
    return result;
  }

  CallbackReturn refuse(const char* why) {
    RCLCPP_ERROR(get_node()->get_logger(), "Cannot activate: %s", why);
    return CallbackReturn::FAILURE;
  }

  // An interface that another thread holds just now keeps its last value.
  void read_states() {
    const auto& states = session_->host().states;
    for (size_t i = 0; i < states.size(); ++i) *states[i] = state_interfaces_[i].get_optional().value_or(*states[i]);
  }

  void write_commands() {
    const auto& commands = session_->host().commands;
    for (size_t i = 0; i < std::min(commands.size(), command_interfaces_.size()); ++i) {
      if (std::isfinite(*commands[i])) std::ignore = command_interfaces_[i].set_value(*commands[i]);
    }
  }

  std::vector<std::string> state_names_, command_names_, joint_names_;
  std::vector<LastCommand*> last_commands_;
  double time_ = 0;  // s, of the last command
  double pace_ = 0;  // exported
  bool simulated_ = false;
  SimulatedClock clock_;
  std::optional<Parameters> parameters_;
  rclcpp::node_interfaces::OnSetParametersCallbackHandle::SharedPtr on_set_;
  std::mutex session_mutex_;  // for parameter callbacks; the session never changes while the controller is active
  std::shared_ptr<Session> session_;
  std::shared_ptr<Session> starting_;  // that of a try at configuring which ran out of time
  Request requested_;
};

}  // namespace sidestep

PLUGINLIB_EXPORT_CLASS(sidestep::Controller, controller_interface::ChainableControllerInterface)

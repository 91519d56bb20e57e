// ~/commands and ~/joint_trajectory. What is streamed goes straight to the step; other trajectories go to the sidecar.
#pragma once

#include <functional>
#include <memory>

#include "rclcpp_lifecycle/lifecycle_node.hpp"
#include "serialized.hpp"
#include "sidestep/stream_input.hpp"
#include "std_msgs/msg/float64_multi_array.hpp"
#include "trajectory_msgs/msg/joint_trajectory.hpp"

namespace sidestep {

class StreamTopics {
 public:
  using Trajectory = trajectory_msgs::msg::JointTrajectory;
  using Commands = std_msgs::msg::Float64MultiArray;

  // The other topics of commands.
  struct More {
    std::vector<std::string> positions, velocities;
  };

  // Read them while configuring, when no change of a parameter can be waiting for the session. Throws on a bad name.
  static More more_topics(rclcpp_lifecycle::LifecycleNode& node) {
    More more;
    node.get_parameter("position_topics", more.positions);
    node.get_parameter("velocity_topics", more.velocities);
    for (const auto* topics : {&more.positions, &more.velocities}) {
      for (const auto& topic : *topics) node.get_node_topics_interface()->resolve_topic_name(topic);
    }
    return more;
  }

  // `owner` keeps this and `input` alive. `plan` takes a trajectory that is not part of a stream, serialized;
  // or nothing, once a stream has replaced that.
  StreamTopics(rclcpp_lifecycle::LifecycleNode& node, std::weak_ptr<void> owner, StreamInput& input,
               std::vector<std::string> joints, const More& more, std::function<void(const std::string&)> plan)
      : input_(input), joints_(std::move(joints)), clock_(node.get_clock()), logger_(node.get_logger()) {
    // A group of their own, so that no service makes them wait; and one for all, as the input has one writer.
    rclcpp::SubscriptionOptions options;
    options.callback_group = group_ = node.create_callback_group(rclcpp::CallbackGroupType::MutuallyExclusive);
    const auto subscribe = [&](const std::string& topic, bool velocities) {
      const auto hear = [this, owner, velocities](const Commands& message) {
        if (const auto alive = owner.lock()) command(message.data, velocities);
      };
      commands_.push_back(node.create_subscription<Commands>(topic, rclcpp::QoS(1).best_effort(), hear, options));
    };
    subscribe("~/commands", input.takes_velocities());
    for (const auto& topic : more.positions) subscribe(topic, false);
    for (const auto& topic : more.velocities) subscribe(topic, true);
    trajectories_ = node.create_subscription<Trajectory>(
        "~/joint_trajectory", rclcpp::QoS(10).best_effort(),
        [this, owner, plan](const Trajectory& message) {
          const auto alive = owner.lock();
          if (!alive) return;
          const bool was_plan = std::exchange(planned_, !stream(message));
          if (planned_ || was_plan) plan(planned_ ? serialize(message) : "");
        },
        options);
  }

 private:
  using Point = trajectory_msgs::msg::JointTrajectoryPoint;

  // s. A window ends within the first; and it ends in motion, or comes within the second of the last message.
  static constexpr double kHorizon = 0.5, kSuccession = 0.25;
  static constexpr double kStandstill = std::numeric_limits<float>::epsilon();  // rad/s

  static double seconds(const builtin_interfaces::msg::Duration& time) { return time.sec + time.nanosec * 1e-9; }
  static bool finite(const std::vector<double>& values) {
    return std::all_of(values.begin(), values.end(), [](double value) { return std::isfinite(value); });
  }

  void command(const std::vector<double>& values, bool velocities) {
    input_.write_command(values, velocities);
    if (values.size() != joints_.size() || !finite(values)) {
      RCLCPP_ERROR_THROTTLE(logger_, steady_, 1000, "Command refused: it has %zu values%s; give %zu finite %s",
                            values.size(), finite(values) ? "" : ", not all finite", joints_.size(),
                            velocities ? "velocities" : "positions");
    }
  }

  // Whether it was a window of a stream. One that is in any way doubtful is not, so the sidecar says what is wrong.
  bool stream(const Trajectory& message) {
    const double now = clock_->now().seconds(), since = now - std::exchange(heard_, now);
    const auto& points = message.points;
    if (!input_.takes_windows() || points.empty()) return false;
    const double stamp = message.header.stamp.sec + message.header.stamp.nanosec * 1e-9;
    const double time = stamp != 0 ? now - stamp : 0, left = seconds(points.back().time_from_start) - time;
    const auto& last = points.back().velocities;
    const bool moving = std::any_of(last.begin(), last.end(), [](double v) { return std::abs(v) > kStandstill; });
    const bool streamed = moving ? input_.takes_moving_ends() : since >= 0 && since <= kSuccession;
    if (!streamed || left < 0 || left > kHorizon) return false;

    std::vector<size_t> columns;
    for (const auto& joint : joints_) {
      const auto& names = message.joint_names;
      columns.push_back(std::find(names.begin(), names.end(), joint) - names.begin());
      if (names.size() != joints_.size() || columns.back() == names.size()) return false;
    }
    size_t first = 0;  // that is still to come
    for (size_t i = 0; i < points.size(); ++i) {
      const double due = seconds(points[i].time_from_start);
      if (due < 0 || (i && due <= seconds(points[i - 1].time_from_start)) || !sound(points[i], columns)) return false;
      if (due < time) first = i + 1;
    }
    // Of more points than there is room for, an even choice that has the last.
    const size_t coming = points.size() - first, kept = std::min(coming, input_.most_points());
    input_.write_window(kept, stamp != 0 ? stamp : StreamInput::kNone, [&](size_t i, double& due, double* q, double* v) {
      const Point& point = points[first + (i + 1) * coming / kept - 1];
      due = seconds(point.time_from_start);
      for (size_t j = 0; j < columns.size(); ++j) {
        q[j] = point.positions[columns[j]];
        if (!point.velocities.empty()) v[j] = point.velocities[columns[j]];
      }
    });
    return true;
  }

  bool sound(const Point& point, const std::vector<size_t>& columns) const {
    const auto fits = [&](const auto& values) { return values.empty() || (values.size() == columns.size() && finite(values)); };
    if (point.positions.size() != columns.size() || !point.effort.empty()) return false;
    if (!fits(point.velocities) || !fits(point.accelerations) || point.accelerations.size() > point.velocities.size()) {
      return false;
    }
    for (size_t j = 0; j < columns.size(); ++j) {
      if (!input_.in_range(j, point.positions[columns[j]])) return false;
    }
    return finite(point.positions);
  }

  StreamInput& input_;
  const std::vector<std::string> joints_;
  rclcpp::Clock::SharedPtr clock_;
  rclcpp::Clock steady_{RCL_STEADY_TIME};
  rclcpp::Logger logger_;
  double heard_ = -std::numeric_limits<double>::infinity();  // s, when the last trajectory came
  bool planned_ = false;                                     // whether it went to `plan`
  rclcpp::CallbackGroup::SharedPtr group_;
  std::vector<rclcpp::Subscription<Commands>::SharedPtr> commands_;
  rclcpp::Subscription<Trajectory>::SharedPtr trajectories_;
};

}  // namespace sidestep

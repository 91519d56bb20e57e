// ROS messages as the bytes that rclpy.serialization reads and writes, and lists as lines.
#pragma once

#include <cstring>
#include <sstream>
#include <string>
#include <vector>

#include "rclcpp/serialization.hpp"
#include "rclcpp/serialized_message.hpp"

namespace sidestep {

template <typename T>
std::string serialize(const T& message) {
  rclcpp::SerializedMessage bytes;
  rclcpp::Serialization<T>().serialize_message(&message, &bytes);
  return {reinterpret_cast<const char*>(bytes.get_rcl_serialized_message().buffer), bytes.size()};
}

template <typename T>
T deserialize(const std::string& text) {
  rclcpp::SerializedMessage bytes(text.size());
  auto& raw = bytes.get_rcl_serialized_message();
  std::memcpy(raw.buffer, text.data(), text.size());
  raw.buffer_length = text.size();
  T message;
  rclcpp::Serialization<T>().deserialize_message(&bytes, &message);
  return message;
}

inline std::vector<std::string> lines(const std::string& text) {
  std::vector<std::string> all;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) all.push_back(line);
  return all;
}

}  // namespace sidestep

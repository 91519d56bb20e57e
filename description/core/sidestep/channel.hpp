// Messages to and from a sidecar, for all that is not real-time. A stuck peer never blocks the caller.
// On the wire, a message is its length and then its parts, each a length and its bytes; lengths are uint32.
#pragma once

#include <poll.h>
#include <sys/socket.h>

#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <vector>

#include "sidestep/descriptor.hpp"

namespace sidestep {

using Message = std::vector<std::string>;

class Channel {
 public:
  Channel() {
    int ends[2];
    checked(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends), "socketpair");
    near_ = Descriptor(ends[0]);
    far_ = Descriptor(ends[1]);
  }
  int far_end() const { return far_.get(); }
  void hang_up() { shutdown(near_.get(), SHUT_RDWR); }

  bool all_sent() const { return outgoing_.empty(); }

  void send(const Message& message) {
    std::string body;
    for (const auto& part : message) append(body, part);
    append(outgoing_, body);
    exchange(0);
  }

  // The next message, if one is complete after waiting at most so long for more bytes.
  std::optional<Message> receive(int milliseconds = 0) {
    if (!complete(incoming_, 0)) exchange(milliseconds);
    if (!complete(incoming_, 0)) return std::nullopt;
    size_t at = 0;
    const std::string body = take(incoming_, at);
    incoming_.erase(0, at);
    Message message;
    for (at = 0; complete(body, at);) message.push_back(take(body, at));
    return message;
  }

 private:
  static void append(std::string& bytes, const std::string& part) {
    const auto size = static_cast<uint32_t>(part.size());
    bytes.append(reinterpret_cast<const char*>(&size), sizeof size).append(part);
  }
  static size_t length(const std::string& bytes, size_t at) {
    uint32_t size;
    std::memcpy(&size, bytes.data() + at, sizeof size);
    return size;
  }
  static bool complete(const std::string& bytes, size_t at) {
    return bytes.size() >= at + 4 && bytes.size() >= at + 4 + length(bytes, at);
  }
  static std::string take(const std::string& bytes, size_t& at) {
    std::string part = bytes.substr(at + 4, length(bytes, at));
    at += 4 + part.size();
    return part;
  }

  void exchange(int milliseconds) {
    pollfd wanted{near_.get(), static_cast<short>(outgoing_.empty() ? POLLIN : POLLIN | POLLOUT), 0};
    if (poll(&wanted, 1, milliseconds) <= 0) return;
    const ssize_t sent = ::send(near_.get(), outgoing_.data(), outgoing_.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
    if (sent > 0) outgoing_.erase(0, static_cast<size_t>(sent));
    char bytes[16384];
    for (ssize_t count; (count = recv(near_.get(), bytes, sizeof bytes, MSG_DONTWAIT)) > 0;) {
      incoming_.append(bytes, static_cast<size_t>(count));
    }
  }

  Descriptor near_, far_;
  std::string outgoing_, incoming_;
};

}  // namespace sidestep

// The interfaces that a chainable controller offers to others.
#pragma once

#include <string>
#include <vector>

namespace sidestep {

// One for each name, on consecutive values. Late Jazzy releases deprecate this form, but early ones have no other.
template <typename Interface>
std::vector<Interface> exported(const std::string& controller, const std::vector<std::string>& names, double* values) {
  std::vector<Interface> interfaces;
  for (const auto& name : names) {
    // "joint/position" is the interface "position" of "controller/joint", which is how other controllers look for it.
    const std::string whole = controller + "/" + name;
    const size_t slash = whole.rfind('/');
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
    interfaces.push_back(Interface(whole.substr(0, slash), whole.substr(slash + 1), values++));
#pragma GCC diagnostic pop
  }
  return interfaces;
}

}  // namespace sidestep

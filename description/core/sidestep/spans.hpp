// Lists of places in shared memory, as a sidecar's layout gives them.
#pragma once

#include <cstring>

#include "sidestep/shared_memory.hpp"

namespace sidestep {

// Layout entry: an offset for each.
inline std::vector<double*> find_doubles(const SharedMemory& memory, const std::string& name) {
  std::vector<double*> places;
  for (size_t offset : memory.numbers(name)) {
    places.push_back(reinterpret_cast<double*>(memory.at(offset, sizeof(double))));
  }
  return places;
}

// Layout entry: from, to and size for each.
class Copies {
 public:
  Copies(const SharedMemory& memory, const std::string& name) {
    const auto& numbers = memory.numbers(name);
    for (size_t i = 0; i + 2 < numbers.size(); i += 3) {
      const size_t size = numbers[i + 2];
      copies_.push_back({memory.at(numbers[i], size), memory.at(numbers[i + 1], size), size});
    }
  }

  // `shift` moves every destination, as to another slot of a ring.
  void run(std::ptrdiff_t shift = 0) const {
    for (const auto& copy : copies_) std::memcpy(copy.to + shift, copy.from, copy.size);
  }

 private:
  struct Copy {
    const char* from;
    char* to;
    size_t size;
  };
  std::vector<Copy> copies_;
};

}  // namespace sidestep

// Memory that a sidecar lays out and its host maps. It has no name, so it ends with the last process.
#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "sidestep/descriptor.hpp"

namespace sidestep {

class SharedMemory {
 public:
  SharedMemory() : file_(checked(memfd_create("sidestep", MFD_CLOEXEC | MFD_ALLOW_SEALING), "memfd_create")) {}
  ~SharedMemory() {
    if (bytes_) munmap(bytes_, size_);
  }
  int descriptor() const { return file_.get(); }

  // Call once the sidecar has set the size. Every page is brought in now, and not in the real-time loop.
  // `layout` has a line for each entry: its name, then whole numbers.
  void map(const std::string& layout) {
    checked(fcntl(file_.get(), F_ADD_SEALS, F_SEAL_SHRINK), "sealing the shared memory");
    struct stat status {};
    checked(fstat(file_.get(), &status), "fstat");
    size_ = static_cast<size_t>(status.st_size);
    void* bytes = mmap(nullptr, size_, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, file_.get(), 0);
    checked(bytes == MAP_FAILED ? -1 : 0, "mapping the shared memory");
    bytes_ = static_cast<char*>(bytes);

    std::istringstream lines(layout);
    for (std::string line, name; std::getline(lines, line);) {
      std::istringstream words(line);
      words >> name;
      auto& numbers = layout_[name];
      for (size_t number; words >> number;) numbers.push_back(number);
    }
  }

  // These look names up and may throw: keep what they return before the real-time loop starts.
  const std::vector<size_t>& numbers(const std::string& name) const {
    const auto entry = layout_.find(name);
    if (entry == layout_.end()) throw std::runtime_error("the sidecar's layout has no '" + name + "'");
    return entry->second;
  }
  size_t number(const std::string& name, size_t index = 0) const { return numbers(name).at(index); }

  char* at(size_t offset, size_t size) const {
    if (offset > size_ || size > size_ - offset) throw std::runtime_error("the sidecar's layout exceeds its memory");
    return bytes_ + offset;
  }

  // The entry "name offset size".
  template <typename T = char>
  T* find(const std::string& name) const {
    return reinterpret_cast<T*>(at(number(name), number(name, 1)));
  }

 private:
  Descriptor file_;
  char* bytes_ = nullptr;
  size_t size_ = 0;
  std::map<std::string, std::vector<size_t>> layout_;
};

}  // namespace sidestep

#include "data/limits.hpp"

#include <unistd.h>

#include "data/refuse.hpp"

namespace bcdnet::data {

double machine_bytes() {
  static const double bytes =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  return bytes;
}

void require_memory(double bytes, const std::string& name) {
  if (bytes <= machine_bytes()) return;
  refuse(name, "one rank's share needs {:.1f} GB of memory and this machine has {:.1f} GB",
         bytes / 1e9, machine_bytes() / 1e9);
}

}  // namespace bcdnet::data

#include "data/limits.hpp"

#include "comm/node.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {

void require_memory(double bytes, const std::string& name) {
  static const double installed = comm::installed_bytes();
  if (bytes <= installed) return;
  refuse(name, "one rank's share needs {:.1f} GB of memory and this machine has {:.1f} GB",
         bytes / 1e9, installed / 1e9);
}

}  // namespace bcdnet::data

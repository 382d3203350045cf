#include "data/limits.hpp"

#include <cmath>
#include <utility>

#include "comm/node.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

thread_local const MemoryLimit* innermost_limit = nullptr;

}  // namespace

MemoryLimit::MemoryLimit(const comm::Communicator& comm, std::optional<std::int64_t> given,
                         std::string name)
    : bytes_(static_cast<double>(given.value_or(comm::memory_share(comm)))),
      is_given_(given.has_value()),
      name_(std::move(name)),
      outer_(std::exchange(innermost_limit, this)) {}

MemoryLimit::~MemoryLimit() { innermost_limit = outer_; }

void require_memory(double bytes, const std::string& name) {
  constexpr double kMebibyte = 1024 * 1024;
  const MemoryLimit* limit = innermost_limit;
  if (limit == nullptr || bytes < kMebibyte) return;
  const double needed = static_cast<double>(comm::resident_bytes()) + bytes;
  if (needed <= limit->bytes_) return;
  refuse(name.empty() ? limit->name_ : name,
         "one rank's share needs at least {:.0f} MiB of memory, but {} is {:.0f} MiB; use more "
         "ranks or more memory",
         std::ceil(needed / kMebibyte), limit->is_given_ ? "--memory" : "its share of the machine",
         std::floor(limit->bytes_ / kMebibyte));
}

}  // namespace bcdnet::data

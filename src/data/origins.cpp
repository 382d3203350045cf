#include "data/origins.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>

#include "comm/communicator.hpp"

namespace bcdnet::data {

void Origins::add(std::int64_t row, std::int64_t part, std::int64_t position) {
  const bool continues = !runs.empty() && runs.back().part == part &&
                         position - runs.back().position == row - runs.back().row;
  if (!continues) runs.push_back({row, part, position});
}

Origins::Run Origins::find(std::int64_t row) const {
  const Run& run = *std::prev(
      std::partition_point(runs.begin(), runs.end(), [&](const Run& r) { return r.row <= row; }));
  return {row, run.part, run.position + row - run.row};
}

std::string Origins::place(std::int64_t row) const {
  const Run found = find(row);
  if (!unit.empty()) return fmt::format("{}, {} {}", parts[found.part], unit, found.position);
  std::string indices;
  std::int64_t point = found.position - 1;
  for (auto last = grids[found.part].rbegin(); last != grids[found.part].rend(); ++last) {
    indices.insert(0, fmt::format(", {}[{}]", last->name, point % last->size));
    point /= last->size;
  }
  return parts[found.part] + indices;
}

Origins origins_of_rows(const Origins& all, const std::vector<std::int64_t>& rows) {
  Origins some{{}, all.unit, {}};
  std::map<std::int64_t, std::int64_t> parts;
  for (std::int64_t i = 0; i < std::ssize(rows); ++i) {
    const Origins::Run run = all.find(rows[i]);
    const auto [part, is_new] = parts.try_emplace(run.part, std::ssize(parts));
    if (is_new) some.parts.push_back(all.parts[run.part]);
    if (is_new && all.unit.empty()) some.grids.push_back(all.grids[run.part]);
    some.add(i, part->second, run.position);
  }
  return some;
}

std::shared_ptr<const Origins> gather_origins(const comm::Communicator& comm, const Origins& own,
                                              std::int64_t first_row) {
  constexpr std::int64_t kMostRuns = 100'000;
  if (comm.allreduce<std::int64_t>(std::ssize(own.runs)) > kMostRuns) return nullptr;
  if (comm.size() == 1) return std::make_shared<Origins>(own);
  std::vector<std::int64_t> numbers;
  for (const Origins::Run& run : own.runs)
    numbers.insert(numbers.end(), {first_row + run.row, run.part, run.position});
  std::vector<std::vector<std::pair<std::string, std::int64_t>>> grids;
  for (std::size_t part = 0; part < own.grids.size() && own.unit.empty(); ++part) {
    grids.emplace_back();
    for (const auto& [name, size] : own.grids[part]) grids.back().emplace_back(name, size);
  }
  std::string packed;
  nlohmann::json::to_cbor(nlohmann::json::array({own.parts, numbers, grids}), packed);

  auto all = std::make_shared<Origins>();
  all->unit = own.unit;
  for (const std::string& bytes : comm.all_gather(packed)) {
    const auto json = nlohmann::json::from_cbor(bytes);
    json[1].get_to(numbers);
    for (std::size_t i = 0; i < numbers.size(); i += 3)
      all->runs.push_back({numbers[i], std::ssize(all->parts) + numbers[i + 1], numbers[i + 2]});
    for (const auto& part : json[0]) all->parts.push_back(part);
    for (const auto& grid : json[2]) {
      all->grids.emplace_back();
      for (const auto& dimension : grid) all->grids.back().push_back({dimension[0], dimension[1]});
    }
  }
  return all;
}

}  // namespace bcdnet::data

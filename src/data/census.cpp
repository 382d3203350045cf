#include "data/census.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <sstream>
#include <type_traits>

#include "data/numbers.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

using Counts = std::map<std::string, std::int64_t>;

/// Calls `visit(column, value)` for each cell, row by row.
template <class Visit>
void for_each_cell(const Cells& cells, Visit visit) {
  std::visit(
      [&, rows = cells.rows, width = cells.width](const auto& values) {
        for (std::int64_t row = 0; row < rows; ++row) {
          const auto* first = values.data() + row * width;
          for (std::int64_t column = 0; column < width; ++column) visit(column, first[column]);
        }
      },
      cells.values.stored());
}

void refuse_stray_word(const comm::Communicator& comm, const Cells& cells, std::int64_t column) {
  const Words& words = cells.words_of(column);
  std::vector<bool> numeric(words.distinct.size());
  std::transform(words.distinct.begin(), words.distinct.end(), numeric.begin(), resembles_number);
  std::int64_t lead_of_numbers = 0;
  std::int64_t first = -1;
  for (std::int64_t row = 0; row < cells.rows; ++row) {
    const std::int32_t id = words.id_at(row);
    if (id != Words::kNone && first < 0) first = row;
    if (std::isnan(cells.number(row, column))) continue;
    lead_of_numbers += id == Words::kNone || numeric[id] ? 1 : -1;
  }
  if (comm.allreduce(lead_of_numbers) < 0) return;
  comm.agree([&] {
    if (first < 0) return;
    const std::string word = cells.text(first, column);
    const bool other_mark = parse_number(word, '.') || parse_number(word, ',');
    refuse(cells.origins.place(first),
           "{} in column {} is not a plain finite number; {}, or name the column in --categorical "
           "or --ignore",
           shown(word), shown(cells.name(column)),
           other_mark ? "check the decimal mark (--decimal)" : "correct it");
  });
}

Counts count_locally(const Cells& cells, std::int64_t column, std::int64_t limit) {
  const Words& words = cells.words_of(column);
  std::vector<std::int64_t> by_word(words.distinct.size());
  std::map<double, std::int64_t> by_number;
  for (std::int64_t row = 0; row < cells.rows && std::ssize(by_number) <= limit; ++row) {
    if (words.id_at(row) != Words::kNone) {
      ++by_word[words.id_at(row)];
    } else if (const double value = cells.number(row, column); !std::isnan(value)) {
      if (std::abs(value) >= 0x1p53) {
        refuse(cells.origins.place(row), "{} in column {} is too large to tell categories apart",
               value, shown(cells.name(column)));
      }
      ++by_number[value];
    }
  }
  Counts counts;
  for (const auto& [value, count] : by_number) counts[spelling(value)] += count;
  for (std::size_t id = 0; id < by_word.size() && std::ssize(counts) <= limit; ++id) {
    counts[words.distinct[id]] += by_word[id];
  }
  return counts;
}

Counts merge_counts(const comm::Communicator& comm, const Counts& local, std::int64_t limit) {
  std::string packed;
  for (const auto& [value, count] : local) {
    packed += fmt::format("{} {} {}", count, value.size(), value);
  }
  Counts merged;
  for (const std::string& text : comm.all_gather(packed)) {
    std::istringstream stream(text);
    std::int64_t count = 0;
    std::streamsize length = 0;
    while (std::ssize(merged) <= limit && stream >> count >> length) {
      std::string value(length, '\0');
      stream.ignore().read(value.data(), length);
      merged[value] += count;
    }
  }
  return merged;
}

}  // namespace

std::vector<std::int64_t> text_columns(const comm::Communicator& comm, const Cells& cells) {
  std::vector<std::int64_t> has_words(cells.width);
  for (const auto& [column, words] : cells.words) has_words[column] = 1;
  comm.allreduce(std::span(has_words));
  std::vector<std::int64_t> columns;
  for (std::int64_t column = 0; column < cells.width; ++column) {
    if (!cells.categorical.contains(column)) {
      if (has_words[column] == 0) continue;
      refuse_stray_word(comm, cells, column);
    }
    columns.push_back(column);
  }
  return columns;
}

Tally tally(const comm::Communicator& comm, const Cells& cells, std::int64_t column,
            std::int64_t limit) {
  Counts local;
  comm.agree([&] { local = count_locally(cells, column, limit); });
  std::map<std::pair<double, std::string>, std::int64_t> ordered;
  for (const auto& [value, count] : merge_counts(comm, local, limit)) {
    ordered[{parse_number(value).value_or(HUGE_VAL), value}] = count;
  }
  Tally result;
  for (const auto& [key, count] : ordered) {
    result.values.push_back(key.second);
    result.counts.push_back(count);
  }
  return result;
}

std::vector<std::int64_t> count_missing(const comm::Communicator& comm, const Cells& cells) {
  std::vector<std::int64_t> missing(cells.width);
  for_each_cell(cells, [&](std::int64_t column, auto value) {
    if constexpr (std::is_floating_point_v<decltype(value)>) {
      if (std::isnan(value)) ++missing[column];
    }
  });
  comm.allreduce(std::span(missing));
  return missing;
}

// Each value is scaled below 1 and cut into two pieces on fixed grids, so coarse that their sums
// are exact. The order of the additions, and so the rank count, then cannot change the result.
std::vector<double> column_means(const comm::Communicator& comm, const Cells& cells) {
  std::vector<double> scale(cells.width, 0x1p-1000);
  for_each_cell(cells, [&](std::int64_t column, double value) {
    scale[column] = std::max(scale[column], std::abs(value));
  });
  comm.allreduce(std::span(scale), comm::Reduction::max);
  for (double& one : scale) one = std::ldexp(0.5, -std::ilogb(one));

  const auto rows = static_cast<std::uint64_t>(comm.allreduce(cells.rows));
  const double coarse = 4 * static_cast<double>(std::bit_ceil(rows));
  const double fine = coarse * coarse * 0x1p-53;
  std::vector<double> sums(3 * cells.width);
  const std::span high = std::span(sums).first(cells.width);
  const std::span low = std::span(sums).subspan(cells.width, cells.width);
  const std::span present = std::span(sums).last(cells.width);
  for_each_cell(cells, [&](std::int64_t column, double value) {
    if (std::isnan(value)) return;
    const double scaled = value * scale[column];
    const double piece = (scaled + coarse) - coarse;
    high[column] += piece;
    low[column] += ((scaled - piece) + fine) - fine;
    present[column] += 1;
  });
  comm.allreduce(std::span(sums));

  std::vector<double> means(cells.width);
  for (std::int64_t column = 0; column < cells.width; ++column) {
    if (present[column] == 0) continue;
    // The extra digits keep the mean of a constant column at exactly that constant.
    const long double sum = static_cast<long double>(high[column]) + low[column];
    means[column] = static_cast<double>(sum / present[column] / scale[column]);
  }
  return means;
}

}  // namespace bcdnet::data

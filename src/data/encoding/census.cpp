#include "data/encoding/census.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <limits>
#include <locale>
#include <map>
#include <sstream>

#include "data/cells/numbers.hpp"
#include "data/refuse.hpp"
#include "linalg/loops.hpp"

namespace bcdnet::data {
namespace {

using Counts = std::map<std::string, std::int64_t>;

constexpr std::int64_t kUnlimited = std::numeric_limits<std::int64_t>::max();

/// Calls `visit(column, value)` for each cell, row by row. It may write only to its own column.
template <class Visit>
void for_each_cell(const Cells& cells, Visit visit) {
  std::visit(
      [&, rows = cells.rows, width = cells.width](const auto& values) {
        linalg::vectorised(0, rows, [=, all = values.data()](std::int64_t row) {
          const auto* first = all + row * width;
          // The hardware's prefetch stops at the end of each page.
          const auto* ahead = all + std::min(row + 8, rows - 1) * width;
          for (std::int64_t column = 0; column < std::min<std::int64_t>(width, 512);
               column += 64 / sizeof *first)
            __builtin_prefetch(ahead + column);
#pragma omp simd
          for (std::int64_t column = 0; column < width; ++column) visit(column, first[column]);
        });
      },
      cells.values.stored());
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
    if (by_word[id] > 0) counts[words.distinct[id]] += by_word[id];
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
    stream.imbue(std::locale::classic());  // the host's may group digits by spaces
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

Tally in_order(const Counts& counts) {
  std::map<std::pair<double, std::string>, std::int64_t> ordered;
  for (const auto& [value, count] : counts) {
    ordered[{parse_number(value).value_or(HUGE_VAL), value}] = count;
  }
  Tally result;
  for (const auto& [key, count] : ordered) {
    result.values.push_back(key.second);
    result.counts.push_back(count);
  }
  return result;
}

/// Counts distinct values in little space: of n uniform hashes, the k-th smallest lies near k / n
/// of their range. The smallest of all are among the ranks' smallest, so the sharding does not
/// matter.
class SmallestHashes {
 public:
  void add(std::string_view bytes) { insert(std::hash<std::string_view>()(bytes)); }

  std::int64_t count(const comm::Communicator& comm) {
    const std::vector<std::size_t> own(hashes_.begin(), hashes_.end());
    const std::string packed(reinterpret_cast<const char*>(own.data()),
                             own.size() * sizeof(std::size_t));
    for (const std::string& part : comm.all_gather(packed)) {
      for (std::size_t at = 0, hash = 0; at < part.size(); at += sizeof hash) {
        std::memcpy(&hash, &part[at], sizeof hash);
        insert(hash);
      }
    }
    if (std::ssize(hashes_) <= kExactlyCounted) return std::ssize(hashes_);
    const double share = static_cast<double>(*hashes_.rbegin()) / static_cast<double>(SIZE_MAX);
    return std::max(kExactlyCounted + 1, static_cast<std::int64_t>(kExactlyCounted / share));
  }

 private:
  void insert(std::size_t hash) {
    if (std::ssize(hashes_) > kExactlyCounted && hash >= *hashes_.rbegin()) return;
    hashes_.insert(hash);
    if (std::ssize(hashes_) > kExactlyCounted + 1) hashes_.erase(std::prev(hashes_.end()));
  }

  std::set<std::size_t> hashes_;
};

}  // namespace

std::vector<std::int64_t> text_columns(const comm::Communicator& comm, const Cells& cells) {
  std::vector<std::int64_t> has_words(cells.width);
  for (const auto& [column, words] : cells.words) has_words[column] = 1;
  comm.allreduce(std::span(has_words));
  std::vector<std::int64_t> columns;
  for (std::int64_t column = 0; column < cells.width; ++column) {
    if (has_words[column] > 0 || cells.categorical.contains(column)) columns.push_back(column);
  }
  return columns;
}

Tally tally(const comm::Communicator& comm, const Cells& cells, std::int64_t column,
            std::int64_t limit) {
  Counts local;
  comm.agree([&] { local = count_locally(cells, column, limit); });
  return in_order(merge_counts(comm, local, limit));
}

// A value that frequent in the whole is as frequent on some rank, so the ranks first nominate.
Tally tally_frequent(const comm::Communicator& comm, const Cells& cells, std::int64_t column,
                     std::int64_t one_in) {
  Counts local;
  comm.agree([&] { local = count_locally(cells, column, kUnlimited); });
  Counts nominated;
  for (const auto& [value, count] : local) {
    if (count * one_in >= cells.rows) nominated[value] = 0;
  }
  nominated = merge_counts(comm, nominated, kUnlimited);
  std::vector<std::int64_t> counts;
  for (const auto& [value, zero] : nominated) counts.push_back(local[value]);
  comm.allreduce(std::span(counts));
  auto total = counts.begin();
  for (auto& [value, count] : nominated) count = *total++;
  std::erase_if(nominated, [&, rows = comm.allreduce(cells.rows)](const auto& entry) {
    return entry.second * one_in < rows;
  });
  return in_order(nominated);
}

std::int64_t count_distinct(const comm::Communicator& comm, const std::vector<std::string>& words) {
  SmallestHashes sketch;
  for (const std::string& word : words) sketch.add(word);
  return sketch.count(comm);
}

std::int64_t count_distinct(const comm::Communicator& comm, const std::vector<double>& numbers) {
  SmallestHashes sketch;
  for (const double number : numbers) {
    const auto bytes = std::bit_cast<std::array<char, sizeof number>>(number + 0.0);  // -0 is 0
    if (!std::isnan(number)) sketch.add({bytes.data(), bytes.size()});
  }
  return sketch.count(comm);
}

Extent extent_of(const comm::Communicator& comm, const std::vector<double>& numbers) {
  std::array largest{-HUGE_VAL, -HUGE_VAL, 0.0};  // of -x, x and its fraction
  for (const double number : numbers) {
    if (std::isnan(number)) continue;
    largest = {std::max(largest[0], -number), std::max(largest[1], number),
               std::max(largest[2], number - std::floor(number))};
  }
  comm.allreduce(std::span<double>(largest), comm::Reduction::max);
  return {-largest[0], largest[1], largest[2] == 0};
}

std::vector<std::string> first_words(const comm::Communicator& comm,
                                     const std::set<std::string>& words, std::int64_t most) {
  Counts own;
  for (auto word = words.begin(); word != words.end() && std::ssize(own) < most; ++word) {
    own[*word] = 0;
  }
  std::vector<std::string> first;
  for (const auto& [word, zero] : merge_counts(comm, own, kUnlimited)) {
    if (std::ssize(first) < most) first.push_back(word);
  }
  return first;
}

std::string first_text(const comm::Communicator& comm, const std::string& text) {
  for (const std::string& one : comm.all_gather(text)) {
    if (!one.empty()) return one;
  }
  return "";
}

Survey survey_columns(const comm::Communicator& comm, const Cells& cells) {
  Survey found{std::vector<std::int64_t>(cells.width), std::vector<double>(cells.width, 255)};
  if (everywhere(comm, cells.values.element_bytes() == 1)) return found;

  std::ranges::fill(found.bounds, 0x1p-1000);
  std::vector<double> missing(cells.width);  // exact, and unlike integers it vectorises on any CPU
  for_each_cell(cells, [counts = missing.data(), bounds = found.bounds.data()](std::int64_t column,
                                                                               double value) {
    const double size = std::abs(value);
    const double before = bounds[column];
    bounds[column] = size > before ? size : before;
    counts[column] += std::isnan(value) ? 1 : 0;
  });
  found.missing.assign(missing.begin(), missing.end());
  comm.allreduce(std::span(found.missing));
  comm.allreduce(std::span(found.bounds), comm::Reduction::max);
  return found;
}

// Each value is scaled below 1 and cut into two pieces on fixed grids, so coarse that their sums
// are exact. The order of the additions, and so the rank count, then cannot change the result.
std::vector<double> column_means(const comm::Communicator& comm, const Cells& cells,
                                 const Survey& survey) {
  std::vector<double> scale = survey.bounds;
  for (double& one : scale) one = std::ldexp(0.5, -std::ilogb(one));

  const auto rows = static_cast<std::uint64_t>(comm.allreduce(cells.rows));
  const double coarse = 4 * static_cast<double>(std::bit_ceil(rows));
  const double fine = coarse * coarse * 0x1p-53;
  std::vector<double> sums(3 * cells.width);
  const std::span high = std::span(sums).first(cells.width);
  const std::span low = std::span(sums).subspan(cells.width, cells.width);
  const std::span present = std::span(sums).last(cells.width);
  for_each_cell(cells, [=, factor = scale.data()](std::int64_t column, double value) {
    const double scaled = (std::isnan(value) ? 0 : value) * factor[column];
    const double piece = (scaled + coarse) - coarse;
    high[column] += piece;
    low[column] += ((scaled - piece) + fine) - fine;
    present[column] += std::isnan(value) ? 0 : 1;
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

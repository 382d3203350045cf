// LIBSVM: each line is "label index:value index:value ... # comment". Unlisted features are zero.
#include <algorithm>
#include <limits>

#include "data/cells/numbers.hpp"
#include "data/encoding/sparse.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"
#include "data/text/formats.hpp"
#include "data/text/share.hpp"

namespace bcdnet::data {
namespace {

/// Removes and returns the first word of a line; empty at its end or its comment.
std::string_view take_token(std::string_view& line) {
  const auto blank = [](char c) { return c == ' ' || c == '\t' || is_line_end(c); };
  const auto* first = std::find_if_not(line.begin(), line.end(), blank);
  const auto* last = std::find_if(first, line.end(), [&](char c) { return blank(c) || c == '#'; });
  line = {last, line.end()};
  return {first, last};
}

struct IndexedValue {
  std::int64_t index = 0;
  double value = 0;
};

std::optional<IndexedValue> parse_entry(std::string_view token, char decimal = '.') {
  const std::size_t colon = token.find(':');
  if (colon == std::string_view::npos || !is_digit(token.front())) return std::nullopt;
  const std::string_view digits = token.substr(0, colon);
  const std::string_view text = token.substr(colon + 1);
  std::optional<double> value = parse_number(text, decimal);
  if (!value && !text.empty() && means_missing(text)) value = kMissingValue;
  if (!value || !std::all_of(digits.begin(), digits.end(), is_digit)) return std::nullopt;
  return IndexedValue{parse_integer(digits).value_or(std::numeric_limits<std::int64_t>::max()),
                      *value};
}

struct LibsvmRows {
  SparseRows entries;  // by the file's indices, in its order
  Cells labels;
};

class LibsvmParser : public RecordParser {
 public:
  LibsvmParser(const Request& request, LibsvmRows& rows) : request_(request), rows_(rows) {}

  void restart(std::int64_t /*bytes*/) override {
    rows_ = {};
    rows_.labels.width = request_.labels == LabelUse::unused ? 0 : 1;
    rows_.labels.names.assign(rows_.labels.width, "y");
  }
  void open(LineReader& /*reader*/) override {}
  bool seems_at_record(LineReader& /*reader*/) override { return true; }

  bool parse_record(LineReader& reader) override {
    const std::size_t bytes = first_line_bytes(reader.window());
    std::string_view line = reader.window().substr(0, bytes);
    std::string_view token = take_token(line);
    const bool is_row = !token.empty();
    if (is_row) {
      if (take_label(token, reader.line())) token = take_token(line);
      if (token.starts_with("qid:")) token = take_token(line);
      for (; !token.empty(); token = take_token(line)) take_entry(token, reader.line());
      end_row(reader.line());
    }
    reader.consume(bytes, 1);
    return is_row;
  }

 private:
  bool take_label(std::string_view token, std::int64_t line) {
    const bool absent = token.find(':') != std::string_view::npos;
    if (absent && rows_.labels.width > 0) throw LineError(line, "it has no label");
    if (absent) return false;
    const std::optional<double> label = parse_number(token);
    if (!label) throw LineError(line, fmt::format("the label {} is not one number", shown(token)));
    if (rows_.labels.width > 0) rows_.labels.append_row({&*label, 1});
    return true;
  }

  void take_entry(std::string_view token, std::int64_t line) {
    const std::optional<IndexedValue> entry = parse_entry(token);
    if (!entry) {
      throw LineError(line, fmt::format("{} is not index:value, with a whole index from 0 and a "
                                        "finite value with a decimal point",
                                        shown(token)));
    }
    const std::int64_t limit =
        std::max(kMaxWidth, request_.schema != nullptr ? request_.schema->row_width : 0);
    if (entry->index > limit) {
      throw LineError(line,
                      fmt::format("the index in {} is above the limit of {}", shown(token), limit));
    }
    if (entry->index == 0 && request_.schema != nullptr && request_.schema->first_index == 1) {
      throw LineError(line, "it has index 0, and the indices of the training data start at 1");
    }
    rows_.entries.add(entry->index, entry->value);
  }

  void end_row(std::int64_t line) {
    SparseRows& entries = rows_.entries;
    sorted_.assign(entries.inputs.begin() + entries.starts.back(), entries.inputs.end());
    if (!std::ranges::is_sorted(sorted_)) std::ranges::sort(sorted_);
    if (const auto twice = std::ranges::adjacent_find(sorted_); twice != sorted_.end()) {
      throw LineError(line, fmt::format("index {} occurs twice", *twice));
    }
    entries.end_row();
    // The lists are copied as they grow.
    constexpr std::size_t kRowsPerCheck = 1024;
    if (entries.starts.size() % kRowsPerCheck == 0)
      require_memory(8.0 * static_cast<double>(entries.values.size()));
  }

  const Request& request_;
  LibsvmRows& rows_;
  std::vector<std::int32_t> sorted_;
};

/// For each index up to the highest on any rank, whether some row lists it.
std::vector<std::int64_t> listed_indices(const comm::Communicator& comm, const SparseRows& rows) {
  const std::int64_t highest = rows.inputs.empty() ? 0 : std::ranges::max(rows.inputs);
  std::vector<std::int64_t> listed(comm.allreduce(highest, comm::Reduction::max) + 1);
  for (const std::int32_t index : rows.inputs) listed[index] = 1;
  comm.allreduce(std::span(listed), comm::Reduction::max);
  return listed;
}

void warn_of_new_features(const Files& files, const Request& request,
                          const std::vector<std::int64_t>& listed, std::int64_t first_index) {
  const Schema& schema = *request.schema;
  const std::int64_t features = schema.given_features();
  std::vector<std::string> fresh;
  for (std::int64_t index = first_index; index < std::ssize(listed); ++index) {
    const std::int64_t feature = index - first_index;
    if (listed[index] == 0) continue;
    if (feature >= features || std::ranges::binary_search(schema.absent_features, feature)) {
      fresh.push_back(std::to_string(index));
    }
  }
  if (!fresh.empty()) {
    const std::string dropped = schema.occupied.empty()
                                    ? fmt::format("those above {}", features - 1 + first_index)
                                    : "they";
    request.notify(Note::of_change(fmt::format("{}: {} never seen in training ({}); {} are dropped",
                                               files.name, counted(std::ssize(fresh), "feature"),
                                               shown_list(fresh), dropped)));
  }
  if (!schema.first_index && first_index == 1 && std::ssize(listed) <= features) {
    request.notify(files.name + ": no row has index 0, so the indices are taken to start at 1");
  }
}

}  // namespace

bool looks_like_libsvm(std::string_view sample) {
  std::int64_t entries = 0;
  std::int64_t others = 0;
  while (!sample.empty() && entries + others < 1000) {
    std::string_view line = sample.substr(0, first_line_bytes(sample));
    sample.remove_prefix(line.size());
    const std::string_view label = take_token(line);
    if (label.empty()) continue;
    const bool numeric = parse_number(label) || parse_number(label, ',');
    if (!numeric) ++(parse_entry(label) ? entries : others);
    for (auto token = take_token(line); !token.empty(); token = take_token(line)) {
      if (token.starts_with("qid:")) continue;
      ++(parse_entry(token) || (numeric && parse_entry(token, ',')) ? entries : others);
    }
  }
  return entries > others;
}

RawShard read_libsvm(const comm::Communicator& comm, const Files& files, const Request& request) {
  LibsvmRows rows;
  LibsvmParser parser(request, rows);
  RawShard raw;
  raw.features.origins = parse_share(comm, files, request, parser);
  raw.labels = std::move(rows.labels);
  raw.labels.origins = raw.features.origins;

  const std::vector<std::int64_t> listed = listed_indices(comm, rows.entries);
  std::int64_t first_index = listed[0] != 0 ? 0 : 1;
  if (request.schema != nullptr) {
    first_index = request.schema->first_index.value_or(first_index);
    raw.features.width = request.schema->given_features();
    warn_of_new_features(files, request, listed, first_index);
  } else {
    raw.features.width = std::ssize(listed) - first_index;
    if (raw.features.width == 0 || raw.features.width > kMaxWidth) {
      refuse(files.name, "it lists {} features, and 1 to {} are accepted", raw.features.width,
             kMaxWidth);
    }
    raw.known.first_index = first_index;
    for (std::int64_t feature = 0; feature < raw.features.width; ++feature) {
      if (listed[feature + first_index] == 0) raw.known.absent_features.push_back(feature);
    }
  }
  for (std::int32_t& index : rows.entries.inputs) index -= static_cast<std::int32_t>(first_index);
  take_sparse_rows(comm, rows.entries, files.name, request, raw.features);
  return raw;
}

}  // namespace bcdnet::data

#include "fixture.hpp"

#include <zlib.h>

#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <fstream>

#include "bcdnet/errors.hpp"

namespace bcdnet::data {
namespace {

Numbers join_over_ranks(const comm::Communicator& world, const Numbers& own) {
  Numbers all;
  const std::string bytes(reinterpret_cast<const char*>(own.data()), own.size() * sizeof(double));
  for (const std::string& part : world.all_gather(bytes)) {
    for (std::size_t at = 0; at < part.size(); at += sizeof(double)) {
      std::memcpy(&all.emplace_back(), &part[at], sizeof(double));
    }
  }
  return all;
}

}  // namespace

void DataTest::SetUp() {
  if (world_.is_root()) {
    folder_ = (std::filesystem::temp_directory_path() / "bcdnet-data-XXXXXX").string();
    EXPECT_NE(mkdtemp(folder_.data()), nullptr);
  }
  world_.broadcast(folder_);
}

void DataTest::TearDown() {
  world_.barrier();
  if (world_.is_root()) std::filesystem::remove_all(folder_);
}

Source DataTest::at(const std::string& name) const {
  Source source;
  source.path = path(name);
  return source;
}

Source DataTest::write(const std::string& name, const std::string& bytes) const {
  world_.barrier();
  if (world_.is_root()) {
    std::filesystem::create_directories(std::filesystem::path(path(name)).parent_path());
    std::filesystem::remove(path(name));
    std::ofstream(path(name), std::ios::binary) << bytes;
  }
  world_.barrier();
  return at(name);
}

Whole DataTest::gather(const Shard& shard) const {
  Whole whole;
  whole.schema = shard.schema;
  whole.rows = shard.total_rows;
  whole.stored_type = shard.features.index();
  const Numbers own =
      std::visit([](const auto& all) { return Numbers(all.begin(), all.end()); }, shard.features);
  whole.features = join_over_ranks(world_, own);
  whole.targets = join_over_ranks(world_, shard.targets);
  whole.weights = join_over_ranks(world_, shard.weights);
  for (const double index : join_over_ranks(world_, {shard.classes.begin(), shard.classes.end()})) {
    whole.labels.push_back(index == Shard::kUnseenClass
                               ? "(unseen)"
                               : shard.schema.labels.at(static_cast<std::size_t>(index)));
  }

  std::int64_t before = shard.rows;
  world_.sum_before({&before, 1});
  EXPECT_EQ(shard.first_row, before);
  EXPECT_EQ(shard.total_rows, world_.allreduce(shard.rows));
  EXPECT_EQ(std::ssize(own), shard.rows * shard.schema.width);
  const std::string agreed = to_json(shard.schema) + std::to_string(whole.stored_type);
  EXPECT_THAT(world_.all_gather(agreed), testing::Each(agreed));
  EXPECT_TRUE(schema_from_json(to_json(shard.schema)) == shard.schema);
  return whole;
}

Whole DataTest::train(const Source& source) {
  return gather(load_training(world_, source, notify_).train);
}

Whole DataTest::load(const Source& source, const Schema& schema, Labels labels) {
  return gather(load_for_schema(world_, source, schema, labels, notify_));
}

std::string DataTest::refusal_of(const std::function<void()>& work) {
  try {
    work();
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

std::string DataTest::refusal(const Source& source) {
  return refusal_of([&] { load_training(world_, source, notify_); });
}

std::string DataTest::refusal(const Source& source, const Schema& schema, Labels labels) {
  return refusal_of([&] { load_for_schema(world_, source, schema, labels, notify_); });
}

std::string DataTest::notes() const {
  EXPECT_TRUE(world_.is_root() || notes_.empty());
  std::string text = notes_;
  world_.broadcast(text);
  return text;
}

Source by_first_rules(Source source) {
  source.rules = Rules::v1;
  return source;
}

std::string table_of(const std::string& name, int rows,
                     const std::function<std::string(int)>& cell) {
  std::string text = name + ",y\n";
  for (int row = 0; row < rows; ++row)
    text += '"' + cell(row) + (row % 2 == 0 ? "\",a\n" : "\",b\n");
  return text;
}

std::string table_of(const Texts& cells) {
  return table_of("x", static_cast<int>(cells.size()), [&](int row) { return cells[row]; });
}

std::string gzipped(const std::string& bytes) {
  constexpr int kGzipWindow = MAX_WBITS + 16;
  z_stream stream{};
  deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, kGzipWindow, 8, Z_DEFAULT_STRATEGY);
  std::string input = bytes;
  std::string packed(deflateBound(&stream, bytes.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(input.data());
  stream.avail_in = input.size();
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = packed.size();
  EXPECT_EQ(deflate(&stream, Z_FINISH), Z_STREAM_END);
  packed.resize(stream.total_out);
  deflateEnd(&stream);
  return packed;
}

std::string with_replaced(std::string text, const std::string& from, const std::string& to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
  return text;
}

std::string idx_file(char type, const std::vector<std::uint32_t>& shape,
                     const std::string& values) {
  std::string bytes{0, 0, type, static_cast<char>(shape.size())};
  for (const std::uint32_t extent : shape) {
    for (const int shift : {24, 16, 8, 0}) bytes += static_cast<char>(extent >> shift);
  }
  return bytes + values;
}

}  // namespace bcdnet::data

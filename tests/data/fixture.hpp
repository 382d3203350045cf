// Files that all ranks can see, and data sets gathered whole from their shards.
#pragma once

#include <gmock/gmock.h>

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "data/load.hpp"

namespace bcdnet::data {

using Numbers = std::vector<double>;
using Texts = std::vector<std::string>;
using testing::HasSubstr;

struct Whole {
  Schema schema;
  std::int64_t rows = 0;
  std::size_t stored_type = 0;
  Numbers features;
  Texts labels;
  Numbers targets;
  Numbers weights;
};

class DataTest : public testing::Test {
 protected:
  void SetUp() override;
  void TearDown() override;

  std::string path(const std::string& name) const { return folder_ + "/" + name; }
  /// Collective. Returns a source that names the file.
  Source write(const std::string& name, const std::string& bytes) const;
  Source at(const std::string& name) const;

  /// Also checks that the shards fit together.
  Whole gather(const Shard& shard) const;
  Whole train(const Source& source);
  Whole load(const Source& source, const Schema& schema, Labels labels = Labels::required);

  /// The message of the InputError that `work` must throw.
  static std::string refusal_of(const std::function<void()>& work);
  std::string refusal(const Source& source);
  std::string refusal(const Source& source, const Schema& schema, Labels labels = Labels::required);
  /// Every note so far, on every rank.
  std::string notes() const;

  comm::Communicator world_ = comm::Communicator::world();
  Notify notify_ = [this](const std::string& note) { notes_ += note + "\n"; };

 private:
  std::string folder_;
  std::string notes_;
};

Source by_first_rules(Source source);
/// One feature, in quotes, and a label that alternates.
std::string table_of(const std::string& name, int rows,
                     const std::function<std::string(int)>& cell);
std::string table_of(const Texts& cells);

std::string gzipped(const std::string& bytes);
std::string with_replaced(std::string text, const std::string& from, const std::string& to);
std::string idx_file(char type, const std::vector<std::uint32_t>& shape, const std::string& values);

}  // namespace bcdnet::data

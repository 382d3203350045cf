// Text cut into byte ranges must give the same rows and line numbers wherever the cuts fall.
#include <fmt/format.h>

#include <cmath>
#include <fstream>
#include <random>

#include "fixture.hpp"

namespace bcdnet::data {
namespace {

using Sharding = DataTest;

std::string as_utf16(const std::string& ascii) {
  std::string wide = "\xFF\xFE";
  for (const char c : ascii)
    wide += c == '@' ? std::string("\x3D\xD8\0\xDE", 4) : std::string{c, 0};
  return wide;
}

std::int64_t bytes_read_so_far() {
  std::string name;
  std::int64_t bytes = -1;
  std::ifstream("/proc/self/io") >> name >> bytes;
  return bytes;
}

TEST_F(Sharding, QuotedLinesThatLookLikeRowsAreNotRows) {
  const Texts notes{"plain",          "a\"b",
                    "\"x,\ny\"",      "\"\n7,fake,1\n8,fake,0\n\"",
                    "\"\"\"\n\"\"\"", "\"\n9,\"\"q\"\",1\n\"",
                    "\",1\n5,\"",     "\"@@\n@\""};
  std::mt19937 random(1);
  for (int round = 0; round < 60; ++round) {
    std::string text = "x,note,y\n";
    Numbers expected;
    for (int row = 0; row < 2 + round % 9; ++row) {
      text += fmt::format("{},{},{}\n", row, notes[random() % notes.size()], row % 2);
      text.append(random() % 2, '\n');
      expected.push_back(row);
    }
    const std::string cause =
        fmt::format("line {}: ", std::count(text.begin(), text.end(), '\n') + 1);
    const auto saved = [&](const std::string& plain) {
      const std::string ends = with_replaced(plain, "\n", Texts{"\n", "\r\n", "\r"}[round % 3]);
      Source source = write("t.csv", Texts{ends, ends, gzipped(ends), as_utf16(ends)}[round % 4]);
      source.ignored_columns = {"note"};
      return source;
    };
    SCOPED_TRACE(text);
    EXPECT_EQ(train(saved(text)).features, expected);
    EXPECT_THAT(refusal(saved(text + "1,n,0,0\n")), HasSubstr(cause + "it has 4 fields"));
    EXPECT_THAT(refusal(saved(text + "x,n,0\n")), HasSubstr(cause + "'x'"));
  }
}

TEST_F(Sharding, OneFieldMaySpanSeveralShares) {
  std::string label = "long";
  for (int i = 0; i < 60'000; ++i) label += "\n1,decoy";
  const Whole data = train(write("t.csv", "x,y\n1,a\n2,b\n3,\"" + label + "\"\n4,a\n"));
  EXPECT_EQ(data.features, (Numbers{1, 2, 3, 4}));
  EXPECT_TRUE(data.labels == (Texts{"a", "b", label, "a"}));
}

TEST_F(Sharding, TheFirstBadRowIsNamedInItsOwnPart) {
  std::string rows = "x,y\n";
  for (int i = 0; i < 50; ++i) rows += fmt::format("{},{}\n", i, i % 2);
  for (const int line : {2, 10, 25, 40, 51}) {
    for (const std::string bad : {"a.csv", "b.csv"}) {
      write("p/a.csv", rows);
      write("p/b.csv", rows);
      write("p/" + bad, with_replaced(rows, fmt::format("\n{},", line - 2), "\n1,2,") + "1,2,3\n");
      EXPECT_THAT(refusal(at("p")), HasSubstr(fmt::format("{}, line {}: it has 3", bad, line)));
    }
  }
}

TEST_F(Sharding, ARankReadsAboutItsOwnShare) {
  if (bytes_read_so_far() < 0) GTEST_SKIP() << "the kernel does not count the bytes read";
  constexpr std::uint32_t kRows = 100'000;
  const std::string note(80, 'n');
  std::string csv = "x,note,y\n";
  std::string libsvm;
  std::string labels;
  for (std::uint32_t row = 0; row < kRows; ++row) {
    csv += fmt::format("{},\"{}\n\",{}\n", row, note, row % 2);
    libsvm += fmt::format("{} 1:{} # {}\n", row % 2, row, note);
    labels += static_cast<char>(row % 2);
  }
  write("labels", idx_file(8, {kRows}, labels));
  const std::string idx = idx_file(8, {kRows, 90}, std::string(std::size_t{kRows} * 90, 1));
  for (const std::string& bytes : {csv, libsvm, idx}) {
    const Source source = write("images", bytes);
    const std::int64_t before = bytes_read_so_far();
    EXPECT_EQ(load_training(world_, source, notify_).train.total_rows, kRows);
    EXPECT_LT(bytes_read_so_far() - before, std::ssize(bytes) / world_.size() + 1'000'000);
  }
}

TEST_F(Sharding, TextReachesTheShardExactly) {
  std::mt19937_64 random(2);
  std::string text = "x,y\n";
  Numbers expected;
  for (int row = 0; row < 6000; ++row) {
    const double value = std::ldexp(static_cast<double>(static_cast<std::int64_t>(random())),
                                    static_cast<int>(random() % 100) - 110);
    const int digits = row % 19;
    const std::string cell = row % 2 == 0 ? fmt::format("{:.{}f}", value, digits)
                                          : fmt::format("{:.{}e}", value, digits);
    text += fmt::format("{},{}\n", cell, row % 2);
    expected.push_back(std::strtod(cell.c_str(), nullptr));
  }
  text += "1e-400,0\n4.9e-324,1\n-.5,0\n7.,1\n";
  expected.insert(expected.end(), {0, 4.9e-324, -0.5, 7});
  EXPECT_EQ(train(write("t.csv", text)).features, expected);
  EXPECT_EQ(train(write("t.csv", with_replaced(with_replaced(text, ",", ";"), ".", ","))).features,
            expected);
}

TEST_F(Sharding, TheLastRowMayWidenEveryShard) {
  const Texts cells{"255", "-1", "0.5", "0.1"};
  for (std::size_t type = 0; type < cells.size(); ++type) {
    const Whole data = train(write("t.csv", "x,y\n1,0\n2,1\n3,0\n4,1\n" + cells[type] + ",0\n"));
    EXPECT_EQ(data.stored_type, type);
    EXPECT_EQ(data.features, (Numbers{1, 2, 3, 4, std::stod(cells[type])}));
  }
}

TEST_F(Sharding, ImputedMeansDoNotDependOnTheRankCount) {
  std::mt19937 random(3);
  std::normal_distribution<double> noise;
  std::string text = "offset,huge,constant,none,y\n,,,,0\n";
  long double sum = 0;
  for (int row = 0; row < 999; ++row) {
    const double value = 1e9 + noise(random);
    sum += value;
    text += fmt::format("{},{},0.1,,{}\n", value, row % 3 == 0 ? 0 : 1.5e308, row % 2);
  }
  const Source source = write("t.csv", text);
  const Numbers fills = train(source).schema.fills;
  EXPECT_EQ(fills, load_training(comm::Communicator::self(), source, {}).train.schema.fills);
  EXPECT_THAT(fills, testing::ElementsAre(testing::DoubleEq(static_cast<double>(sum / 999)),
                                          testing::DoubleEq(1e308), 0.1, 0));
}

}  // namespace
}  // namespace bcdnet::data

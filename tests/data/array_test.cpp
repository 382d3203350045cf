// IDX, CIFAR and NPY headers. tests/cli reads what NumPy and h5py really write.
#include <fmt/format.h>

#include "fixture.hpp"

namespace bcdnet::data {
namespace {

using namespace std::string_literals;
using Arrays = DataTest;

std::string npy_file(const std::string& type, const std::string& shape, const std::string& values,
                     const std::string& fortran = "False") {
  const std::string header =
      fmt::format("{{'descr': {}, 'fortran_order': {}, 'shape': {}, }}\n", type, fortran, shape);
  return "\x93NUMPY\1\0"s + static_cast<char>(header.size()) + '\0' + header + values;
}

std::string cifar_record(const std::string& labels, char pixel) {
  return labels + std::string(3072, pixel);
}

TEST_F(Arrays, IdxReadsEveryElementType) {
  struct Case {
    char type;
    std::string bytes;
    Numbers values;
    std::size_t stored_type;
  };
  write("a-labels-idx1-ubyte", idx_file(8, {2}, "\7\3"));
  for (const Case& one : std::vector<Case>{
           {0x08, "\xFF\1", {255, 1}, 0},
           {0x09, "\xFF\1", {-1, 1}, 1},
           {0x0B, "\1\2\xFF\xFE", {258, -2}, 1},
           {0x0C, "\0\0\0\5\x7F\xFF\xFF\xFF"s, {5, 2147483647}, 3},
           {0x0D, "\x3F\xC0\0\0\xC0\0\0\0"s, {1.5, -2}, 2},
           {0x0E, "\x3F\xB9\x99\x99\x99\x99\x99\x9A\0\0\0\0\0\0\0\0"s, {0.1, 0}, 3}}) {
    const Whole data = train(write("a-images-idx2", idx_file(one.type, {2, 1}, one.bytes)));
    EXPECT_EQ(data.features, one.values);
    EXPECT_EQ(data.stored_type, one.stored_type);
    EXPECT_EQ(data.labels, (Texts{"7", "3"}));
    EXPECT_FALSE(data.schema.is_image);
  }
}

TEST_F(Arrays, MnistFolderGivesBothSplits) {
  const std::string images = idx_file(8, {3, 2, 2}, "abcdefghijkl");
  write("m/train-images-idx3-ubyte.gz", gzipped(images));
  write("m/train-images-idx3-ubyte", images);
  write("m/train-labels-idx1-ubyte.gz", gzipped(idx_file(8, {3}, "\12\2\12")));
  write("m/t10k-images.idx3-ubyte.gz", gzipped(idx_file(8, {1, 2, 2}, "\1\2\3\4")));
  write("m/t10k-labels.idx1-ubyte", idx_file(8, {1}, "\12"));
  write("m/README.md", "notes");
  const TrainingData data = load_training(world_, at("m"), notify_);
  EXPECT_EQ(gather(data.train).labels, (Texts{"10", "2", "10"}));
  EXPECT_EQ(data.train.schema.labels, (Texts{"2", "10"}));
  EXPECT_TRUE(data.train.schema.is_image);
  EXPECT_EQ(gather(data.test.value_or(Shard{})).features, (Numbers{1, 2, 3, 4}));
  EXPECT_EQ(load(at("m"), data.train.schema).labels, Texts{"10"});
  EXPECT_THAT(describe(world_, at("m"), notify_).text, HasSubstr("test rows: 1\n"));
}

TEST_F(Arrays, LabelsOfSeveralColumnsAreTargetsUnlessOneHot) {
  Source source = write("samples", idx_file(8, {2, 1}, "\1\2"));
  EXPECT_THAT(refusal(source), HasSubstr("pass --labels"));
  source.labels_path = write("answers", idx_file(8, {2, 2}, "\5\6\7\10")).path;
  EXPECT_EQ(train(source).targets, (Numbers{5, 6, 7, 8}));
  write("answers", idx_file(8, {2, 3}, "\0\0\1\1\0\0"s));
  EXPECT_EQ(train(source).labels, (Texts{"2", "0"}));
  source.task = Task::regression;
  EXPECT_EQ(train(source).targets, (Numbers{0, 0, 1, 1, 0, 0}));
}

TEST_F(Arrays, DamagedIdxIsRefusedByName) {
  write("labels", idx_file(8, {2}, "\0\1"s));
  const std::string good = idx_file(8, {2, 2}, "abcd");
  std::string bad_checksum = gzipped(good);
  bad_checksum[bad_checksum.size() - 6] ^= 1;
  for (const auto& [bytes, cause] : std::vector<std::pair<std::string, std::string>>{
           {good.substr(0, 15), "images: the file is truncated"},
           {good.substr(0, 9), "images: the file is truncated"},
           {good + "e", "images: the file is longer"},
           {gzipped(good + "e"), "images: the file is longer"},
           {gzipped(good.substr(0, 15)), "images: the file is truncated"},
           {gzipped(good).substr(0, 20), "images: the gzip data is truncated"},
           {bad_checksum, "images: the gzip data is damaged"},
           {idx_file(8, {3, 1}, "abc"), "labels: it has 2 labels, but"},
           {idx_file(8, {2, 70000, 70000}, ""), "more than the limit of 1000000 values"},
           {gzipped(idx_file(8, {4000000000, 100}, "")), "images: the file is truncated"},
           {idx_file(0x0D, {2, 1}, "\0\0\0\0\x7F\x80\0\0"s), "sample 2: column '1' is infinite"}}) {
    EXPECT_THAT(refusal(write("images", bytes)), HasSubstr(cause));
  }
}

TEST_F(Arrays, Cifar10FolderGivesBothSplits) {
  write("c/data_batch_1.bin", cifar_record("\0"s, 8) + cifar_record("\11", 2));
  write("c/data_batch_2.bin", cifar_record("\4", 3));
  write("c/test_batch.bin", cifar_record("\4", 50));
  write("c/batches.meta.txt", "airplane\n");
  const TrainingData data = load_training(world_, at("c"), notify_);
  const Whole whole = gather(data.train);
  EXPECT_EQ(whole.labels, (Texts{"0", "9", "4"}));
  Numbers pixels;
  for (const double pixel : {8, 2, 3}) pixels.insert(pixels.end(), 3072, pixel);
  EXPECT_EQ(whole.features, pixels);
  EXPECT_EQ(gather(data.test.value_or(Shard{})).features, Numbers(3072, 50));

  write("c/data_batch_2.bin", cifar_record("\4", 30).substr(1));
  EXPECT_THAT(refusal(at("c")), HasSubstr("data_batch_2.bin: the file is truncated"));
  write("c/data_batch_2.bin", cifar_record("\40", 3));
  EXPECT_THAT(refusal(at("c")), HasSubstr("data_batch_2.bin, sample 1: 32 is not a CIFAR-10"));
}

TEST_F(Arrays, Cifar100UsesTheFineLabel) {
  const Whole data = train(write("train.bin", cifar_record("\1c", 7) + cifar_record("\2\5", 7)));
  EXPECT_EQ(data.labels, (Texts{"99", "5"}));
  EXPECT_EQ(data.features, Numbers(std::size_t{2} * 3072, 7));
}

TEST_F(Arrays, NpyInFortranOrderIsFlattenedInCOrder) {
  write("y.npy", npy_file("'|S2'", "(2,)", "a\0bc"s));
  // x[i, j, k] = 6 i + 3 j + k, with i running fastest.
  const std::string values{0, 6, 3, 9, 1, 7, 4, 10, 2, 8, 5, 11};
  const Whole data = train(write("x.npy", npy_file("'|u1'", "(2, 2, 3)", values, "True")));
  EXPECT_EQ(data.features, (Numbers{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}));
  EXPECT_EQ(data.labels, (Texts{"a", "bc"}));
}

TEST_F(Arrays, BadNpyHeadersAreRefused) {
  write("y.npy", npy_file("'|u1'", "(2,)", "\1\2"));
  for (const auto& [bytes, cause] : std::vector<std::pair<std::string, std::string>>{
           {npy_file("'|O'", "(2,)", "ab"), "pickled"},
           {npy_file("'<c8'", "(2,)", "ab"), "neither a real number nor text"},
           {npy_file("[('a', '<f4')]", "(2,)", "ab"), "structured"},
           {npy_file("'|u1'", "()", "a"), "a single value"},
           {npy_file("'|u1'", "(2, 0)", ""), "its samples are empty"},
           {npy_file("'|u1'", "(-2,)", "ab"), "no valid 'shape'"},
           {npy_file("'|u1'", "(2,)", "ab", "7"), "no valid 'fortran_order'"},
           {npy_file("'<f8'", "(9000000000000000000, 4)", ""), "more than the limit"},
           {"\x93NUMPY\2\0\xFF\xFF\xFF\xFF"s, "header is longer than the limit"}}) {
    EXPECT_THAT(refusal(write("x.npy", bytes)), HasSubstr(cause));
  }
}

TEST_F(Arrays, PartsPairWithTheirLabelsAndMustAgreeInShape) {
  write("p/x_10.npy", npy_file("'|u1'", "(1, 2)", "\5\6"));
  write("p/y_10.npy", npy_file("'|u1'", "(1,)", "\3"));
  write("p/x_3.npy", npy_file("'|u1'", "(0, 2)", ""));
  write("p/y_3.npy", npy_file("'|u1'", "(0,)", ""));
  write("p/x_2.npy", npy_file("'|i1'", "(2, 2)", "\xFF\2\3\4"));
  write("p/y_2.npy", npy_file("'|u1'", "(2,)", "\1\2"));
  Source globs = at("p/x_*.npy");
  globs.labels_path = path("p/y_*.npy");
  for (const Source& source : {at("p"), at("p/x_*"), globs}) {
    const Whole data = train(source);
    EXPECT_EQ(data.features, (Numbers{-1, 2, 3, 4, 5, 6}));
    EXPECT_EQ(data.labels, (Texts{"1", "2", "3"}));
  }
  write("p/x_10.npy", npy_file("'|u1'", "(1, 3)", "abc"));
  EXPECT_THAT(refusal(at("p")), HasSubstr("x_10.npy: its samples or labels differ in shape"));
}

TEST_F(Arrays, WhatIsNotDataIsRefusedByName) {
  EXPECT_THAT(refusal(at("absent")), HasSubstr("absent: no such file"));
  EXPECT_THAT(refusal(write("empty", "")), HasSubstr("empty: it is empty"));
  EXPECT_THAT(refusal(write("table", "PAR1\x15\4")), HasSubstr("Parquet"));
  EXPECT_THAT(refusal(write("table", "\x80\4\x95zz")), HasSubstr("pickle"));
  EXPECT_THAT(refusal(write("table", "\1\2\3\4\5")), HasSubstr("it is not text"));
  EXPECT_THAT(refusal(write("table", "PK\3\4zz")), HasSubstr("not an NPZ file"));
  write("mixed/a", "1,2\n");
  write("mixed/b", idx_file(8, {1}, "a"));
  EXPECT_THAT(refusal(at("mixed")), HasSubstr("b: it is IDX, but"));
  Source source = at("mixed/b");
  source.ignored_columns = {"1"};
  EXPECT_THAT(refusal(source), HasSubstr("--ignore names a column of a CSV file"));
}

}  // namespace
}  // namespace bcdnet::data

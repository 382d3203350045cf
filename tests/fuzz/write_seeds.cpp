// Writes valid inputs for each target into FOLDER/<target>/, for the fuzzer to start from.
#include <fmt/format.h>
#include <zip.h>
#include <zlib.h>

#include <filesystem>
#include <fstream>
#include <map>

#include "config/config_file.hpp"
#include "data_input.hpp"
#include "model/files/model_file.hpp"
#include "solver/checkpoint/file.hpp"
#include "support/files.hpp"

namespace bcdnet::fuzz {
namespace {

using namespace std::string_literals;
using Seeds = std::vector<std::string>;

std::string data_seed(const std::string& first, const std::string& second = "") {
  return "\0\0"s + first + std::string(kSecondFile) + second;
}

std::string npy(const char* type, const char* shape, const std::string& values,
                const char* fortran = "False") {
  const std::string header =
      fmt::format("{{'descr': '{}', 'fortran_order': {}, 'shape': {}}}\n", type, fortran, shape);
  return "\x93NUMPY\1\0"s + static_cast<char>(header.size()) + '\0' + header + values;
}

std::string npz(const std::string& scratch, const std::map<std::string, std::string>& members,
                zip_int32_t method) {
  zip_t* zip = zip_open(scratch.c_str(), ZIP_CREATE | ZIP_TRUNCATE, nullptr);
  for (const auto& [name, bytes] : members) {
    zip_source_t* source = zip_source_buffer(zip, bytes.data(), bytes.size(), 0);
    zip_set_file_compression(zip, zip_file_add(zip, (name + ".npy").c_str(), source, 0), method, 0);
  }
  zip_close(zip);
  return read_file(scratch);
}

std::string gzip(const std::string& scratch, const std::string& bytes) {
  gzFile file = gzopen(scratch.c_str(), "wb");
  gzfwrite(bytes.data(), 1, bytes.size(), file);
  gzclose(file);
  return read_file(scratch);
}

/// Enough for an identifier and for rare levels.
std::string many_rows() {
  std::string text = "id,t,y\n";
  for (int i = 0; i < 70; ++i) text += fmt::format("{},t{},{}\n", i, std::min(i, 55), i % 2);
  return text;
}

std::map<std::string, Seeds> data_seeds(const std::string& scratch) {
  const std::string table = "a,t,w,y\n1.5,\"p,\n\"\"q\",1,0\nNA,r,2,1\n-3e2,?,0,1\n";
  const std::string idx = "\0\0\x0B\3\0\0\0\2\0\0\0\1\0\0\0\2abcdefgh"s;
  const std::string idx_labels = "\0\0\x08\1\0\0\0\2\0\1"s;
  const std::string x = npy(">f2", "(2, 2, 1)", "abcdefgh", "True");
  const std::string y = npy("<U1", "(2,)", "a\0\0\0b\0\0\0"s);
  const std::string arff =
      "% c\n@relation r\n@attribute 'a b' real\n@attribute t {NA,'p\\'q'}\n@attribute d date\n"
      "@attribute y {0,1}\n@data\n1,'p\\'q',2024-01-01,0\n{0 ?, 3 1}\n";
  const std::string pixels(3072, 'p');
  std::map<std::string, Seeds> seeds{
      {"csv",
       {data_seed(table, "t,a,y\nz,1,0\n"), data_seed(gzip(scratch, table)),
        data_seed("Title;;\r\n\r\n;x;y\r\n0;1,5;k\xF6\r\n1;2;b\r\n", "3,5\n"),
        data_seed("d,t,m,y\n13/01/2024,1:30 pm,\"$1,200\",yes\n2 Feb 24,-,None,No\n",
                  "d,t,m\n20240101,,5\n,,\n"),
        data_seed("\"a\" \"y\"\n\"1\" 'p q' 0\n# c\n\"2\" \"r\\\"\" 1\n"),
        data_seed(many_rows(), "id,t\n1,z\n"), data_seed("# a b\n1 2 0.5\n3 4 1\n", "5 6\n"),
        data_seed("\xFF\xFE"
                  "1\0\t\0a\0\n\0002\0\t\0b\0"s)}},
      {"arff", {data_seed(arff, arff)}},
      {"libsvm", {data_seed("# c\n+1 qid:1 1:.5 3:2\n-1 2:nan # d\n", "1 1:1 7:2\n")}},
      {"idx", {data_seed(idx, idx_labels), data_seed(gzip(scratch, idx), y)}},
      {"cifar",
       {data_seed("\1" + pixels + "\2" + pixels),
        data_seed(gzip(scratch, "\1\1" + pixels + "\2\2" + pixels))}},
      {"npy",
       {data_seed(x, y),
        data_seed(npy("<f8", "(2,)", "abcdefghijklmnop"), npy("|b1", "(2, 2)", "\0\1\1\0"s))}},
      {"npz",
       {data_seed(npz(scratch, {{"x", x}, {"y", y}}, ZIP_CM_STORE)),
        data_seed(npz(scratch, {{"x_train", x}, {"y_train", y}, {"x_test", x}, {"y_test", y}},
                      ZIP_CM_DEFLATE))}}};
  Seeds all;
  for (const auto& [target, some] : seeds) all.insert(all.end(), some.begin(), some.end());
  seeds["detect"] = all;
  return seeds;
}

std::string small_checkpoint(const std::string& scratch) {
  solver::checkpoint::Writer writer(scratch);
  for (const char* name : {"settings", "steps"}) {
    writer.begin_table(name, 1, 8);
    writer.append("\1\0\0\0\0\0\0\0"s);
  }
  writer.commit();
  return read_file(scratch);
}

model::Model small_model() {
  model::Model small;
  small.architecture = {{3, 3, 2}, {Activation::relu}, {{0, 1}}};
  small.schema.width = 3;
  small.schema.labels = {"a", "b"};
  small.schema.levels[1] = {"p", "q"};
  small.schema.fills = {0.5, 1};
  small.schema.layout = {4, {"x", "t", "w", "y"}, {0, 1}, {3}, {2}};
  small.schema.first_index = 1;
  small.input_mean = small.input_scale = {1, 2, 3};
  small.layers = {{std::vector(9, 0.5), {1, 2, 3}}, {std::vector(6, 0.25), {1, 2}}};
  return small;
}

}  // namespace
}  // namespace bcdnet::fuzz

int main(int /*count*/, char** arguments) {
  using namespace bcdnet;
  const std::filesystem::path folder = arguments[1];
  std::filesystem::create_directories(folder);
  auto seeds = fuzz::data_seeds(folder / "scratch");
  data::Schema dated = fuzz::small_model().schema;
  dated.rules = data::Rules::v2;
  dated.dates[0] = {0, 1, true, false, true, false, data::DateOrder::dmy};
  dated.pooled = dated.flagged = {1};
  dated.width += 4;
  seeds["schema"] = {data::to_json(fuzz::small_model().schema), data::to_json(dated)};
  seeds["cell"] = {"2024-01-31T18:30:00.5+05:30",
                   "Mon, 1st Feb 24 6:30 pm",
                   "31.01.24 18.30.00",
                   "20240131T183000",
                   "(US$ 1,234.50)",
                   "-1 234,5 kg",
                   "hours since 1900-1-1 0:0:0"};
  seeds["model"] = {model::serialize_model(fuzz::small_model())};
  seeds["checkpoint"] = {fuzz::small_checkpoint(folder / "scratch")};
  config::Settings proximal;
  proximal.options.method = Method::proximal;
  seeds["config"] = {config::config_text({}), config::config_text(proximal),
                     "\xEF\xBB\xBF[train]\r\ndata = \"a#\"\"b\" # c\r\nlabel = a,2\r\nskip = 0:2"};
  for (const auto& [target, inputs] : seeds) {
    std::filesystem::create_directories(folder / target);
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      std::ofstream(folder / target / fmt::format("seed-{}", i), std::ios::binary) << inputs[i];
    }
  }
}

#include "model/files/model_file.hpp"

#include <gmock/gmock.h>

#include <cmath>
#include <functional>

#include "bcdnet/errors.hpp"
#include "model/files/safetensors.hpp"
#include "support/files.hpp"

namespace bcdnet::model {
namespace {

// Written by the safetensors Python package. Every later version must still read it.
constexpr const char* kVersionOneModel = BCDNET_FIXTURES "/model-v1.safetensors";

auto refuses_model_because(const std::string& cause) {
  return testing::ThrowsMessage<InputError>(testing::HasSubstr(cause));
}

void parse_edited_model(const std::function<void(Safetensors&)>& edit) {
  const std::string bytes = read_file(kVersionOneModel);
  Safetensors contents = parse_safetensors(bytes);
  edit(contents);
  parse_model(serialize(contents));
}

TEST(ModelFile, ReadsVersionOneOnEveryRank) {
  using testing::ElementsAre;
  const Model model = load_model(comm::Communicator::world(), kVersionOneModel);
  EXPECT_THAT(model.architecture.widths, ElementsAre(2, 3, 2, 2));
  EXPECT_THAT(model.architecture.activations, ElementsAre(Activation::relu, Activation::hard_tanh));
  EXPECT_THAT(model.architecture.skips, ElementsAre(Skip{0, 2}));
  EXPECT_THAT(model.schema.labels, ElementsAre("no", "yes"));
  EXPECT_EQ(model.method, Method::proximal);
  EXPECT_EQ(model.loss, Loss::cross_entropy);
  EXPECT_FALSE(model.double_precision);
  EXPECT_THAT(model.input_mean, ElementsAre(1, -2));
  EXPECT_THAT(model.input_scale, ElementsAre(0.5, 4));
  EXPECT_THAT(model.layers[0].weight, ElementsAre(1, 2, 3, 4, 5, 6));
  EXPECT_THAT(model.layers[2].bias, ElementsAre(0.25, -0.25));
}

TEST(ModelFile, KeepsEveryBitOfADoublePrecisionModel) {
  Model model = parse_model(read_file(kVersionOneModel));
  model.double_precision = true;
  model.layers[1].weight[4] = 1 + 0x1p-52;
  const Model copy = parse_model(serialize_model(model));
  EXPECT_TRUE(copy.double_precision);
  EXPECT_EQ(copy.layers[1].weight, model.layers[1].weight);
  EXPECT_EQ(copy.schema, model.schema);
}

TEST(ModelFile, NeverWritesNaN) {
  Model model = parse_model(read_file(kVersionOneModel));
  model.layers[2].bias[1] = std::nan("");
  EXPECT_THROW(serialize_model(model), Error);
}

TEST(ModelFile, NeverStoresMoreMembersThanItReads) {
  const Model member = parse_model(read_file(kVersionOneModel));
  Model model = member;
  model.other_members.assign(kMostMembers - 1, member);
  EXPECT_EQ(parse_model(model_file_of(model)).members().size(), kMostMembers);
  model.other_members.push_back(member);
  EXPECT_THAT([&] { model_file_of(model); },
              testing::ThrowsMessage<Error>(testing::HasSubstr("no model written")));
}

TEST(ModelFile, RefusesEveryTruncationAndAnyExtraByte) {
  const std::string bytes = read_file(kVersionOneModel);
  for (std::size_t size = 0; size < bytes.size(); ++size) {
    EXPECT_THROW(parse_model(bytes.substr(0, size)), InputError) << size;
  }
  EXPECT_THAT([&] { parse_model(bytes + ' '); }, refuses_model_because("unused"));
}

TEST(ModelFile, RefusesTensorsThatDoNotFit) {
  const auto with = [](const std::string& name, const TensorView& tensor) {
    return [=] { parse_edited_model([&](Safetensors& file) { file.tensors[name] = tensor; }); };
  };
  const std::string zeros(8, '\0');
  const std::string nans(8, '\xff');
  EXPECT_THAT(with("input.scale", {Dtype::f32, {2}, zeros}), refuses_model_because("not positive"));
  EXPECT_THAT(with("input.mean", {Dtype::f32, {2}, nans}), refuses_model_because("NaN"));
  EXPECT_THAT(with("input.mean", {Dtype::f32, {1, 2}, zeros}), refuses_model_because("[1, 2]"));
  EXPECT_THAT(with("input.mean", {Dtype::f64, {2}, zeros}), refuses_model_because("its bytes"));
  EXPECT_THAT(with("x", {Dtype::f32, {1LL << 62, 4}, ""}), refuses_model_because("its bytes"));
  EXPECT_THAT(with("x", {Dtype::f32, {-2}, zeros}), refuses_model_because("whole numbers"));
  EXPECT_THAT(with("x", {Dtype::f32, {2}, zeros}), refuses_model_because("not part"));
  EXPECT_THAT([] { parse_edited_model([](auto& file) { file.tensors.erase("layers.1.bias"); }); },
              refuses_model_because("layers.1.bias is missing"));
}

TEST(ModelFile, RefusesMetadataThatDoesNotFit) {
  const auto with = [](const std::string& key, const std::string& text) {
    return [=] { parse_edited_model([&](Safetensors& file) { file.metadata[key] = text; }); };
  };
  EXPECT_THAT(with("loss", "tukey"), refuses_model_because("unknown loss 'tukey'"));
  EXPECT_THAT(with("loss", "huber"), refuses_model_because("cannot have huber loss"));
  EXPECT_THAT(with("labels", R"(["yes","no"])"), refuses_model_because("labels differ"));
  for (const char* seen :
       {"[", R"({"slots":0,"taken":"","held_out":0})", R"({"slots":4,"taken":"ff","held_out":0})",
        R"({"slots":4,"taken":"g","held_out":0})"})
    EXPECT_THAT(with("seen_rows", seen), refuses_model_because("seen_rows"));
  EXPECT_THAT(with("architecture", "["), refuses_model_because("malformed"));
  EXPECT_THAT(with("architecture", R"({"widths":[2,3,2],"activations":[],"skips":[]})"),
              refuses_model_because("malformed"));
  EXPECT_THAT(with("architecture", R"({"widths":[2,5],"activations":[],"skips":[]})"),
              refuses_model_because("does not fit the schema"));
  EXPECT_THAT(with("architecture", R"({"widths":[2,2],"activations":[],"skips":[[0,7]]})"),
              refuses_model_because("skip"));
}

}  // namespace
}  // namespace bcdnet::model

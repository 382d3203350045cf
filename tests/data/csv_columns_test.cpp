// Roles of columns, labels, levels and missing values, in training and for a model.
#include <fmt/format.h>

#include "fixture.hpp"

namespace bcdnet::data {
namespace {

using CsvColumns = DataTest;

const char* const kPeople =
    "id,kind,age,w,town\n"
    "p1,-1,20,1,Oslo\n"
    "p2,+1,NA,0.5,Rome\n"
    "p3,1.0,31,2,?\n"
    "p4,-1,,0,Rome\n";

Source with_people_options(Source source) {
  source.label_columns = {"kind"};
  source.ignored_columns = {"1"};
  source.weight_column = "-2";
  return source;
}

TEST_F(CsvColumns, OptionsGiveTheRolesAndMissingValuesAreImputed) {
  const Whole data = train(with_people_options(write("t.csv", kPeople)));
  EXPECT_EQ(data.features,
            (Numbers{20, 0, 1, 0, 0, 25.5, 1, 0, 1, 0, 31, 0, 0, 0, 1, 25.5, 1, 0, 1, 0}));
  EXPECT_EQ(data.labels, (Texts{"-1", "1", "1", "-1"}));
  EXPECT_EQ(data.weights, (Numbers{1, 0.5, 2, 0}));
  EXPECT_THAT(notes(), HasSubstr("2 missing values imputed from the training data, and flagged"));
  EXPECT_THAT(notes(), HasSubstr("1 missing value encoded as a level of their own"));
}

TEST_F(CsvColumns, TheFirstRulesImputeWithoutATrace) {
  const Whole data = train(by_first_rules(with_people_options(write("t.csv", kPeople))));
  EXPECT_EQ(data.features, (Numbers{20, 1, 0, 25.5, 0, 1, 31, 0, 1, 25.5, 0, 1}));
  EXPECT_THAT(notes(), HasSubstr("3 missing values imputed from the training data"));
  EXPECT_EQ(load(write("new.csv", "age,town\n1,OSLO\n2,\n"), data.schema, Labels::unused).features,
            (Numbers{1, 0, 0, 2, 0, 1}));
  EXPECT_THAT(refusal(write("new.csv", "age,town\nNone,Oslo\n"), data.schema, Labels::unused),
              HasSubstr("line 2: 'None' in column 'age'"));
}

TEST_F(CsvColumns, DescribeShowsWhatWasUnderstood) {
  EXPECT_EQ(describe(world_, with_people_options(write("t.csv", kPeople)), notify_).text,
            "format: CSV, 1 part\nrows: 4\nfeatures: 2 (1 numeric, 1 text)\n"
            "  'id': ignored\n  'kind': the label\n"
            "  'age': numeric, 2 missing (filled and flagged)\n  'w': the weight\n"
            "  'town': text, 2 levels ('Oslo', 'Rome'), 1 missing (a level of their own)\n"
            "inputs: 5 (table)\nmissing values: 3\nweight: 'w'\ntask: classification\n"
            "label: 'kind'\nclasses: 2\n  '-1': 2 rows\n  '1': 2 rows\n"
            "stored as: float32, 80 bytes\n");
}

TEST_F(CsvColumns, AModelFindsItsColumnsByNameOrPosition) {
  const Schema schema = train(with_people_options(write("t.csv", kPeople))).schema;
  for (const char* text :
       {"town,extra,AGE\nRome,x,7\nLima,y,\n", ",age,town\n0,7,Rome\n1,,Lima\n",
        "age,town,kind\n7,Rome,\n,Lima,new\n", "7,Rome\n,Lima\n", "q,1,7,1,Rome\nr,1,,1,Lima\n"}) {
    SCOPED_TRACE(text);
    const Whole data = load(write("new.csv", text), schema, Labels::unused);
    EXPECT_EQ(data.features, (Numbers{7, 0, 0, 1, 0, 25.5, 1, 0, 0, 0}));
    EXPECT_EQ(data.labels, Texts{});
  }
  EXPECT_THAT(notes(), HasSubstr("1 value never seen in training"));
  EXPECT_EQ(load(write("new.csv", "town,w,kind,age\nOslo,3,1e0,5\n"), schema).weights, Numbers{3});
  EXPECT_EQ(load(write("new.csv", "town,kind,age\nOslo,1e0,5\n"), schema).labels, Texts{"1"});
}

TEST_F(CsvColumns, DataThatDoesNotFitTheModelIsRefused) {
  const Schema schema = train(with_people_options(write("t.csv", kPeople))).schema;
  for (const auto& [text, cause] : std::vector<std::pair<std::string, std::string>>{
           {"age,kind\n1,1\n", "it lacks the feature 'town'"},
           {"age,town\n1,Rome\n", "it lacks the label 'kind'"},
           {"age,age,town,kind\n1,2,Rome,1\n", "two columns are named 'age'"},
           {"age,town,kind\n1,Rome,7\n2,Rome,0\n",
            "none of its labels ('0', '7') is in the training"},
           {"age,town,kind\nold,Rome,1\n", "line 2: 'old' in column 'age'"},
           {"1,Rome\n", "it has 2 columns"}}) {
    EXPECT_THAT(refusal(write("new.csv", text), schema), HasSubstr(cause));
  }
}

TEST_F(CsvColumns, ALabelThatTrainingNeverSawMatchesNoClass) {
  const Schema schema = train(write("t.csv", "x,y\n1,a\n2,b\n")).schema;
  EXPECT_EQ(load(write("new.csv", "x,y\n1,b\n2,c\n3,A.\n"), schema).labels,
            (Texts{"b", "(unseen)", "a"}));
  EXPECT_THAT(
      notes(),
      HasSubstr("1 label never seen in training, counted as wrong (in column 'y', such as 'c')"));
  EXPECT_THAT(notes(), HasSubstr("taken for known ones, such as 'A.' for 'a'"));
}

TEST_F(CsvColumns, RowsWithoutALabelAreSkippedOnRequest) {
  Source source = write("t.csv", "x,t,y\n1,only,\n2,p,0\n3,q,None\n4,q,1\n5,q,\noops,p,1\n");
  EXPECT_THAT(refusal(source), HasSubstr("line 2: column 'y' is missing its label (3 of 6 rows"));
  source.drop_unlabelled = true;
  EXPECT_THAT(refusal(source), HasSubstr("line 7: 'oops'"));
  write("t.csv", "x,t,y\n1,only,\n2,p,0\n3,q,None\n4,q,1\n5,q,\n");
  EXPECT_EQ(train(source).features, (Numbers{2, 1, 0, 4, 0, 1}));
  EXPECT_THAT(notes(), HasSubstr("skipped 3 rows without a label"));
}

TEST_F(CsvColumns, AFolderWhoseTestFileHasNoLabelsTrains) {
  write("f/train.csv", "u,v,y\n1,2,a\n3,4,b\n");
  for (const char* test : {"u,v\n5,6\n", "u,v,y\n5,6,?\n", "5,6\n"}) {
    write("f/test.csv", test);
    for (const Texts& label : {Texts{}, Texts{"y"}, Texts{"-1"}}) {
      Source source = at("f");
      source.label_columns = label;
      EXPECT_FALSE(load_training(world_, source, notify_).test) << test;
    }
  }
  EXPECT_THAT(notes(), HasSubstr("test.csv: the test split has no labels"));
}

TEST_F(CsvColumns, FeaturesMayBeListed) {
  Source source = write("t.csv", "a,b,c,y\n1,2,3,0\n4,5,6,1\n");
  source.feature_columns = {"c", "a"};
  EXPECT_EQ(train(source).features, (Numbers{1, 3, 4, 6}));
}

TEST_F(CsvColumns, PositionsThatCouldMeanTwoThingsAreRefused) {
  Source source = write("t.csv", "id,a,b,y\n7,1,2,0\n8,3,4,1\n");
  source.ignored_columns = {"id"};
  const Schema schema = train(source).schema;
  EXPECT_THAT(refusal(write("new.csv", "9,5,1\n"), schema, Labels::unused),
              HasSubstr("cannot tell which of its 3 columns are the features"));
}

TEST_F(CsvColumns, AModelOfOneFeatureReadsOneColumn) {
  const Schema schema = train(write("t.csv", "x;y\n1,5;0\n2;1\n")).schema;
  EXPECT_EQ(load(write("new.csv", "x\n1,5\n2,25\n"), schema, Labels::unused).features,
            (Numbers{1.5, 2.25}));
  EXPECT_EQ(load(write("new.csv", "3\n4.5\n"), schema, Labels::unused).features, (Numbers{3, 4.5}));
}

TEST_F(CsvColumns, NoRowIsGainedOrLostInPrediction) {
  Schema schema = train(write("t.csv", ",0,1,2,y\n0,4,5,6,0\n1,7,8,9,1\n")).schema;
  EXPECT_EQ(load(write("new.csv", "0,1,2\n3,4,5\n"), schema, Labels::unused).features,
            (Numbers{3, 4, 5}));
  schema = train(write("t.csv", "x,y\n1,0\n3,1\n")).schema;
  EXPECT_EQ(load(write("new.csv", "x\n5\n\"\"\n\n6\n"), schema, Labels::unused).features,
            (Numbers{5, 2, 6}));
}

TEST_F(CsvColumns, AWeightColumnMayBeAddedForEvaluation) {
  const Schema schema = train(write("t.csv", "x,y\n1,0\n3,1\n")).schema;
  Source source = write("new.csv", "w,x,y\n2,5,0\n");
  source.weight_column = "w";
  EXPECT_EQ(load(source, schema).weights, Numbers{2});
  source.weight_column = "x";
  EXPECT_THAT(refusal(source, schema), HasSubstr("that column is a feature or label"));
}

TEST_F(CsvColumns, BadOptionsAreRefused) {
  Source source = with_people_options(write("t.csv", kPeople));
  for (const auto& [labels, cause] : std::vector<std::pair<Texts, std::string>>{
           {{"sort"}, "--label 'sort': no such column"},
           {{"0"}, "positions run from 1 to 5"},
           {{"id"}, "column 1 is named by --label and again by --ignore"},
           {{"kind", "age", "town"}, "none is left as a feature"}}) {
    source.label_columns = labels;
    EXPECT_THAT(refusal(source), HasSubstr(cause));
  }
  source = with_people_options(write("t.csv", with_replaced(kPeople, "0.5", "-1")));
  EXPECT_THAT(refusal(source), HasSubstr("line 3: column 'w' must hold a weight of 0 or more"));
}

TEST_F(CsvColumns, SeveralLabelsAreTargetsInTheOrderGiven) {
  Source source = write("t.csv", "a,b,c\n1,2,3\n4,5,6\n");
  source.label_columns = {"c", "a"};
  const Whole data = train(source);
  EXPECT_EQ(data.schema.targets, (Texts{"c", "a"}));
  EXPECT_EQ(data.targets, (Numbers{3, 1, 6, 4}));
  source.task = Task::classification;
  EXPECT_THAT(refusal(source), HasSubstr("classification takes one label column"));
}

TEST_F(CsvColumns, TheTaskFollowsFromTheLabels) {
  const auto task_of = [&](int rows, int distinct, double step) {
    std::string text = "x,y\n";
    for (int i = 0; i < rows; ++i) text += fmt::format("{},{}\n", i, i % distinct * step);
    return train(write("t.csv", text)).schema.task;
  };
  EXPECT_EQ(task_of(60, 30, 7), Task::classification);
  EXPECT_EQ(task_of(62, 31, 7), Task::regression);
  EXPECT_EQ(task_of(200, 100, 1), Task::classification);
  EXPECT_EQ(task_of(100, 100, 1), Task::regression);
  EXPECT_EQ(task_of(10, 2, 0.5), Task::regression);
  EXPECT_THAT(notes(), HasSubstr("regression, because the labels are not all whole numbers"));
  EXPECT_THAT(refusal(write("t.csv", "x,y\n1,a\n2,a\n")), HasSubstr("needs two classes"));
  EXPECT_THAT(refusal(write("t.csv", "x,y\n1,0\n2,1\n3,l\n")), HasSubstr("line 4: 'l' in column"));
  EXPECT_THAT(refusal(write("t.csv", "x,y\n1,a\n2,b\n3,c\n4,9007199254740993\n")),
              HasSubstr("too large to tell categories apart"));
}

TEST_F(CsvColumns, NumbersAreLevelsOnlyWhenAsked) {
  Source source = write("t.csv", "doors,y\n10,0\n2,1\n2.0,0\nmore,1\n");
  EXPECT_THAT(refusal(source), HasSubstr("--categorical"));
  source.categorical_columns = {"doors"};
  const Whole data = train(source);
  EXPECT_EQ(data.schema.levels.at(0), (Texts{"2", "10", "more"}));
  EXPECT_EQ(data.features, (Numbers{0, 1, 0, 1, 0, 0, 1, 0, 0, 0, 0, 1}));
}

TEST_F(CsvColumns, LevelsAreLimitedOverAllShards) {
  std::string text = "name,x,y\n";
  for (int i = 0; i < 1000; ++i) text += fmt::format("n{},1,{}\n", i, i % 2);
  EXPECT_EQ(train(by_first_rules(write("t.csv", text))).schema.width, 1001);
  EXPECT_THAT(refusal(by_first_rules(write("t.csv", text + "last,1,0\n"))),
              HasSubstr("'name' has more than the limit of 1000 levels"));
}

TEST_F(CsvColumns, PartsMayDifferInOrderHeaderAndDialect) {
  write("p/part-0.csv", "");
  write("p/part-1.csv", "a,b,y\n1,2,cat\n");
  write("p/part-2.csv.gz", gzipped("y;b;a\r\ndog;4,5;3\r\n"));
  write("p/part-3.csv", "a,b,y\n");
  write("p/part-10.csv", "5,6,cat");
  write("p/_SUCCESS", "");
  for (const char* name : {"p", "p/part-*"}) {
    const Whole data = train(at(name));
    EXPECT_EQ(data.features, (Numbers{1, 2, 3, 4.5, 5, 6}));
    EXPECT_EQ(data.labels, (Texts{"cat", "dog", "cat"}));
  }
  write("p/part-11.csv", "a,b,c,y\n1,2,3,cat\n");
  EXPECT_THAT(refusal(at("p")), HasSubstr("part-11.csv: its columns are not those of"));
}

TEST_F(CsvColumns, AFolderNeverTrainsOnItsTestFile) {
  write("f/train.csv", "x,y\n1,a\n3,b\n");
  write("f/test.csv", "x,y\n,b\n100,a\n");
  write("f/extra.csv", "x,y\n5,c\n");
  const TrainingData data = load_training(world_, at("f"), notify_);
  EXPECT_EQ(gather(data.train).features, (Numbers{1, 3}));
  EXPECT_EQ(gather(data.test.value_or(Shard{})).features, (Numbers{2, 100}));
  EXPECT_THAT(notes(), HasSubstr("extra.csv, which is named as neither split"));
}

}  // namespace
}  // namespace bcdnet::data

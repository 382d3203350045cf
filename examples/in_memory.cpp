// Each rank makes its own samples, and together they learn to tell the inside of a circle.
#include <mpi.h>

#include <bcdnet/train.hpp>
#include <iostream>
#include <random>
#include <vector>

namespace {

struct Points {
  Points(int count, unsigned seed) {
    std::mt19937 random(seed);
    std::uniform_real_distribution<float> coordinate(-1, 1);
    for (int i = 0; i < count; ++i) {
      const float x = coordinate(random);
      const float y = coordinate(random);
      coordinates.insert(coordinates.end(), {x, y});
      classes.push_back(x * x + y * y < 0.6F ? 0 : 1);
    }
  }

  bcdnet::Dataset view() const {
    bcdnet::Dataset data;
    data.width = 2;
    data.features = coordinates;
    data.labels = {"inside", "outside"};
    data.classes = classes;
    return data;
  }

  std::vector<float> coordinates;
  std::vector<std::int32_t> classes;
};

void learn_circle(MPI_Comm comm) {
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  const Points training(2000, 2 * rank);
  const Points held_out(500, 2 * rank + 1);

  bcdnet::Options options;
  options.network.hidden = {32, 32};
  options.stopping.epochs = 10;
  bcdnet::Monitor monitor;
  monitor.on_epoch = [&](const bcdnet::EpochRecord& record) {
    if (rank == 0) std::cout << "epoch " << record.epoch << ": loss " << record.train.loss << '\n';
    return true;
  };

  const bcdnet::Model model = bcdnet::train(comm, training.view(), options, monitor).model;
  const bcdnet::Score score = model.evaluate(comm, held_out.view());
  if (rank != 0) return;
  const std::vector<double> outputs = model.predict(std::vector<float>{0.1F, 0.2F});
  std::cout << "(0.1, 0.2) is " << model.output_names()[outputs[0] > outputs[1] ? 0 : 1] << '\n'
            << "held-out accuracy " << 100 * score.accuracy.value() << "%\n";
}

}  // namespace

int main(int argc, char** argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  try {
    learn_circle(MPI_COMM_WORLD);
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
  MPI_Finalize();
}

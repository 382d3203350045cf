// Apart from the rest of the model file, which the library for C and Fortran uses without MPI.
#include "model/files/model_file.hpp"

namespace bcdnet::model {

Model load_model(const comm::Communicator& comm, const std::string& path) {
  std::string bytes;
  comm.agree([&] {
    if (comm.is_root()) bytes = read_model_bytes(path);
  });
  comm.broadcast(bytes);
  return parse_model_file(bytes, path);
}

}  // namespace bcdnet::model

#include "data/refuse.hpp"
#include "data/tables/formats.hpp"

namespace bcdnet::data {

RawShard read_parquet(const comm::Communicator& /*comm*/, const Files& files,
                      const Request& /*request*/) {
  refuse(files.name,
         "this build cannot read Parquet; run launch/quickstart.sh, or install Apache Arrow (pip "
         "install pyarrow) and build again with -DBCDNET_PYARROW_DIR=ITS_FOLDER");
}

}  // namespace bcdnet::data

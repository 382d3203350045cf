bcdnet_add_component(solver LINK ZLIB::ZLIB Eigen3::Eigen)

bcdnet_add_component(solver LINK ZLIB::ZLIB)

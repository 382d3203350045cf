bcdnet_add_component(data LINK ZLIB::ZLIB PkgConfig::LIBZIP)

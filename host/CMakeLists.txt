chipfs_layer(host USES chipfs_base ZLIB::ZLIB)

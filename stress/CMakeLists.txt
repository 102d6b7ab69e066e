chipfs_layer(stress USES chipfs_host chipfs_backends chipfs_ftl PkgConfig::JANSSON Threads::Threads m
             ${CMAKE_DL_LIBS})

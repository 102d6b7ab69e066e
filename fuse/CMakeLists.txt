chipfs_layer(fuse USES chipfs_backends $<TARGET_NAME_IF_EXISTS:chipfs_fsck>)
foreach(layer ftl fs fsck)
  chipfs_expose(chipfs_fuse ${layer})
endforeach()

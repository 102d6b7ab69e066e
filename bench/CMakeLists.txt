# The scripts compile workload.c themselves. It is built here for the warnings and the linters.
add_executable(bench_workload workload.c)
chipfs_strict(bench_workload)

patchsieve_library(coordinator PUBLIC protocol storage PRIVATE Boost::headers Threads::Threads)

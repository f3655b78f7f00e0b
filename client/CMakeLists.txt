patchsieve_library(client PUBLIC coordinator worker Boost::headers PRIVATE intake)

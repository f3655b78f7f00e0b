patchsieve_library(client PUBLIC coordinator worker intake Boost::headers)

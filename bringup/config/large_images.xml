<?xml version="1.0" encoding="UTF-8"?>
<!-- For FASTRTPS_DEFAULT_PROFILES_FILE. Fast DDS gives each process 0.5 MB of shared memory to send from, so a
     larger image arrives only once its lost parts have been sent again. This gives each 4 MB. -->
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large_images</transport_id>
      <type>SHM</type>
      <segment_size>4194304</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_images" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>large_images</transport_id>
      </userTransports>
    </rtps>
  </participant>
</profiles>

load_from:
  - python_module:
      module_name: liptp_assets.definitions
      location_name: liptp

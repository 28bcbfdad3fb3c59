-- Prints each VST3 that Ardour knows and can load. The argument is a folder for an empty session.
assert(create_session(arg[1], "empty", 48000))
for info in ARDOUR.LuaAPI.list_plugins():iter() do
  if info.type == ARDOUR.PluginType.VST3 and not ARDOUR.LuaAPI.new_plugin(Session, info.unique_id, info.type, ""):isnil() then
    print(("loaded %s from %s"):format(info.name, info.path))
  end
end
collectgarbage()
close_session()

-- Builds a session around one WAV file, puts the plugin on its master bus, and exports ranges of it.
-- Arguments: the folder, the plugin's name, the channels, the frames, and then steps, which are done in order:
--   set:NAME=VALUE   sets a parameter, as Ardour's generic controls do
--   preset:NAME      loads a preset
--   follow:SECONDS   adds a bypassed plugin with about this latency after ours
--   lead:SECONDS     adds one before ours
--   precede:SECONDS  adds one to the track
--   monitor:         adds the monitor section
--   side:            sends the track to the plugin's side-chain
--   export:FROM-TO   exports these frames to FROM.wav, or with -NAME after them to NAME.wav
local folder, plugin_name, channels, frames = arg[1], arg[2], tonumber(arg[3]), tonumber(arg[4])
local RATE, TICKS_PER_SECOND = 48000, 282240000
local session_folder = folder .. "/session"

local function save()
  Session:save_state("", false, false, false, false, false)
end

local function widen(ports, count)
  for _ = count + 1, channels do ports:add_port("", nil, ARDOUR.DataType("audio")) end
end

local function create()
  assert(create_session(session_folder, "mix", RATE))
  local master = Session:master_out()
  widen(master:input(), master:n_inputs():n_audio())
  widen(master:output(), master:n_outputs():n_audio())
  local order, mode = ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal
  local track = Session:new_audio_track(channels, channels, nil, 1, "Mix", order, mode, false, false):front()
  for _, route in ipairs({ track, master }) do route:panner_shell():set_bypassed(channels > 2) end
  sleep(0.3)
  save()
end

-- Without its window Ardour cannot import, so the file is entered into the saved session.
local function place_audio()
  local sources, region = {}, { 'name="mix" id="70099" type="audio" start="a0" opaque="1"' }
  for channel = 0, channels - 1 do
    local id, wav = 70000 + channel, folder .. "/mix.wav"
    table.insert(sources, ('<Source type="audio" flags="" id="%d" channel="%d" name="%s" origin="%s"/>'):format(id, channel, wav, wav))
    table.insert(region, ('source-%d="%d" master-source-%d="%d"'):format(channel, id, channel, id))
  end
  table.insert(region, ('channels="%d" length="a%d@a0"'):format(channels, frames * TICKS_PER_SECOND // RATE))
  local path = session_folder .. "/mix.ardour"
  local lines = {}
  for line in io.lines(path) do
    if line:find("<Sources/>", 1, true) then
      line = "<Sources>" .. table.concat(sources) .. "</Sources>"
    elseif line:find("<Playlist .*/>") then
      line = line:gsub("/>", ">") .. "<Region " .. table.concat(region, " ") .. "/></Playlist>"
    end
    table.insert(lines, (line:gsub('id%-counter="%d+"', 'id-counter="71000"')))
  end
  assert(io.open(path, "w")):write(table.concat(lines, "\n")):close()
end

local steps = {}

function steps.set(insert, setting)
  local name, value = setting:match("(.*)=(.*)")
  local plugin = insert:plugin(0)
  for index = 0, plugin:parameter_count() - 1 do
    if plugin:parameter_label(index) == name then
      return assert(ARDOUR.LuaAPI.set_plugin_insert_param(insert, index, tonumber(value)))
    end
  end
  error("Ardour does not list " .. name)
end

function steps.preset(insert, name)
  assert(insert:plugin(0):load_preset(insert:plugin(0):preset_by_label(name)), "the preset did not load")
end

local function add_latency(route, seconds, place)
  local other = ARDOUR.LuaAPI.new_plugin(Session, plugin_name, ARDOUR.PluginType.VST3, "")
  assert(route:add_processor_by_index(other, place or -1, nil, true) == 0)
  for _, setting in ipairs({ "Bounce Report=0", "Bypass=1", "Look-ahead=" .. seconds, "Mode=2" }) do
    steps.set(other:to_insert(), setting)
  end
end

function steps.follow(_, seconds)
  add_latency(Session:master_out(), seconds)
end

function steps.lead(_, seconds)
  add_latency(Session:master_out(), seconds, 0)
end

function steps.precede(_, seconds)
  add_latency(Session:route_by_name("Mix"), seconds)
end

function steps.monitor()
  ARDOUR.config():set_use_monitor_bus(true)
  assert(not Session:monitor_out():isnil(), "there is no monitor section")
end

function steps.side(insert)
  local master, track = Session:master_out(), Session:route_by_name("Mix")
  if not insert:has_sidechain() then assert(master:add_sidechain(insert), "Ardour has found no side-chain") end
  -- A send, as Pin Connections makes. Ardour delays it by the plugin's latency.
  local send = ARDOUR.LuaAPI.new_send(Session, track, track:amp()):to_send()
  assert(insert:sidechain_input():audio(0):connect(send:output():audio(0):name()) == 0)
  send:gain_control():set_value(1, PBD.GroupControlDisposition.NoGroup)
  send:activate()
end

function steps.export(_, range)
  local from, to, name = range:match("(%d+)%-(%d+)%-?(%a*)")
  local export = Session:simple_export()
  export:set_folder(folder)
  export:set_name(name == "" and from or name)
  export:set_range(tonumber(from), tonumber(to))
  assert(export:set_preset(os.getenv("EXPORT_PRESET")) and export:run_export(), "the export failed")
end

local function run()
  local plugin = ARDOUR.LuaAPI.new_plugin(Session, plugin_name, ARDOUR.PluginType.VST3, "")
  assert(not plugin:isnil(), "Ardour has not found " .. plugin_name)
  assert(Session:master_out():add_processor_by_index(plugin, -1, nil, true) == 0, "Ardour refuses the plugin")
  local insert = plugin:to_insert()
  assert(insert:get_count() == 1, "Ardour has made several instances")
  for index = 5, #arg do
    local step, argument = arg[index]:match("(%a+):(.*)")
    sleep(0.5)
    steps[step](insert, argument)
  end
  sleep(0.5)
  save()
end

-- A session can be closed only once nothing refers to its parts.
create()
collectgarbage()
close_session()
place_audio()
assert(load_session(session_folder, "mix"))
run()
collectgarbage()
close_session()

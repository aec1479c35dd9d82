-- A producer's session, run in Ardour's scripting window.
-- `in_ardour.py` puts the folder's name and the switch's value in, and reads what this records.

local folder, remembers = "FOLDER", REMEMBERS
local RATE_HZ, TRIGGER, BY_USER = 48000, 3, ARDOUR.TransportRequestSource.TRS_UI

local function wait(seconds) ARDOUR.LuaAPI.usleep(math.floor(seconds * 1e6)) end
local function at(seconds) return Temporal.timepos_t(math.floor(seconds * RATE_HZ)) end

local function import(name, tempo_map)
  local files = C.StringVector()
  files:push_back(folder .. "/" .. name)
  Editor:do_import(files, Editing.ImportDistinctFiles, Editing.ImportAsTrack, ARDOUR.SrcQuality.SrcBest,
    ARDOUR.MidiTrackNameSource.SMFTrackName, tempo_map or ARDOUR.MidiTempoMapDisposition.SMFTempoIgnore,
    at(0), ARDOUR.PluginInfo(), ARDOUR.Track(), false)
  return Session:route_by_name(name:match("%a+"))
end

local function add_tactus(track)
  local insert = ARDOUR.LuaAPI.new_plugin(Session, "Tactus", ARDOUR.PluginType.VST3, "")
  assert(track:add_processor_by_index(insert, 0, nil, true) == 0)
  local plugin, values = insert:to_insert():plugin(0), { Output = TRIGGER, ["Remember Timeline"] = remembers }
  for index = 0, plugin:parameter_count() - 1 do
    local value = values[plugin:parameter_label(index)]
    if value then assert(ARDOUR.LuaAPI.set_processor_param(insert, index, value)) end
  end
  return insert
end

local function locate(seconds)
  Session:request_locate(at(seconds):samples(), false, ARDOUR.LocateTransportDisposition.MustStop, BY_USER)
  wait(1)
end

-- Plays, and records what comes out of `source` on a new track of that name.
local function record(name, source, seconds, is_looping)
  local track = Session:new_audio_track(1, 1, nil, 1, name, ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal, true):front()
  wait(0.5)
  track:input():disconnect_all(nil)
  track:output():disconnect_all(nil)
  track:input():audio(0):connect(source:output():audio(0):name())
  track:rec_enable_control():set_value(1, PBD.GroupControlDisposition.NoGroup)
  wait(0.5)
  Session:maybe_enable_record(false)
  if is_looping then Session:request_play_loop(true, false) else Session:request_roll(BY_USER) end
  wait(seconds)
  Session:request_stop(false, true, BY_USER)
  wait(2)
  track:rec_enable_control():set_value(0, PBD.GroupControlDisposition.NoGroup)
end

local function bounce(name)
  local export = Session:simple_export()
  export:set_name(name)
  export:set_folder(folder)
  export:set_range(at(0):samples(), at(20):samples())
  assert(export:check_outputs() and export:run_export())
  wait(1)
end

local function work()
  local drums = import("drums.wav")
  add_tactus(drums)
  record("first", drums, 22)
  locate(8.2)
  record("located", drums, 6)
  -- The loop's length is no whole number of beats, so the seam breaks the beat.
  Editor:set_loop_range(at(4.2), at(10.4), "loop")
  locate(4.2)
  record("looped", drums, 19, true)
  bounce("bounce1")
  bounce("bounce2")
  Session:save_state("saved", false, false, false, false, false)

  local bass, key = import("bass.wav"), import("key.wav")
  local insert = add_tactus(bass)
  assert(bass:add_sidechain(insert) or not insert:to_insert():sidechain_input():isnil())
  insert:to_insert():sidechain_input():audio(0):connect(key:output():audio(0):name())
  locate(0)
  record("keyed", bass, 10)

  import("map.mid", ARDOUR.MidiTempoMapDisposition.SMFTempoUse)
  local map, quarters = Temporal.TempoMap.read(), {}
  for quarter = 0, 40 do
    quarters[#quarters + 1] = map:sample_at_beats(Temporal.Beats(quarter, 0)) / RATE_HZ
  end
  Editor:access_action("Common", "show-mixer")
  locate(0)
  Session:request_roll(BY_USER)
  return "done " .. table.concat(quarters, " ")
end

local _, result = pcall(work)
local file = io.open(folder .. "/result", "w")
file:write(tostring(result))
file:close()

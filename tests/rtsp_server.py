"""A network camera on loopback, for the system's Python, which has GStreamer.

    rtsp_server.py PORT PASSWORD WIDTH

/video is H.264, and /sound adds a G.711 tone. It prints its port once it listens.
"""

import sys

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtsp", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtsp, GstRtspServer  # noqa: E402

port, password, width = sys.argv[1:]
VIDEO = (
    "videotestsrc is-live=true horizontal-speed=1"
    f" ! video/x-raw,format=I420,width={width},height=120,framerate=25/1"
    " ! x264enc threads=1 tune=zerolatency speed-preset=ultrafast key-int-max=10"
    " ! rtph264pay name=pay0"
)
SOUND = (
    "audiotestsrc is-live=true samplesperbuffer=160 ! audio/x-raw,rate=8000 ! mulawenc ! rtppcmupay name=pay1"
)

Gst.init(None)
server = GstRtspServer.RTSPServer(address="127.0.0.1", service=port)
auth, token = GstRtspServer.RTSPAuth(), GstRtspServer.RTSPToken()
token.set_string("media.factory.role", "viewer")
auth.add_basic(GstRtspServer.RTSPAuth.make_basic("admin", password), token)
server.set_auth(auth)
for path, launch in (("/video", VIDEO), ("/sound", f"{VIDEO} {SOUND}")):
    factory = GstRtspServer.RTSPMediaFactory()
    factory.set_launch(f"( {launch} )")
    factory.set_protocols(GstRtsp.RTSPLowerTrans.TCP)  # TCP alone, so that it opens no other socket.
    role = "viewer, media.factory.access=(boolean)true, media.factory.construct=(boolean)true"
    factory.add_role_from_structure(Gst.Structure.from_string(role)[0])
    server.get_mount_points().add_factory(path, factory)
server.attach(None)
print(server.get_bound_port(), flush=True)
GLib.MainLoop().run()
